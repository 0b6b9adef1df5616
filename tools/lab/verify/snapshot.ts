/** The routers' FIBs, read back, and a packet's walk through them. */
import { listAll } from '../../../daemon/api/client.js';
import type { Api } from '../../../daemon/api/service.js';
import { type Address, type Prefix, parsePrefix } from '../../../protocol/address.js';
import type { NextHop } from '../../../protocol/next-hop.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import type { IgpPaths } from '../../topology/igp-paths.js';

export interface Entry {
  readonly prefix: Prefix;
  readonly text: string;
  readonly nextHops: readonly NextHop[];
}

export interface VrfSnapshot {
  readonly router: string;
  readonly name: string;
  readonly label: number;
  readonly entries: Entry[];
  /** Not the routers' trie, so that a fault in that cannot hide itself. */
  readonly table: PrefixMap<Entry>;
}

export interface Hop {
  readonly router: string;
  readonly vrf: string;
  /** The entry that matched. */
  readonly prefix?: string;
}

export interface Walk {
  readonly hops: readonly Hop[];
  readonly end: 'delivered' | 'dropped' | 'looped';
  /** Why it was dropped. */
  readonly cause?: string;
  readonly delayMs: number;
}

export class Snapshot {
  /** By router, then by name. */
  readonly vrfs = new Map<string, Map<string, VrfSnapshot>>();
  private readonly byLabel = new Map<string, Map<number, VrfSnapshot>>();
  /** Most prefixes are in many FIBs. */
  private readonly parsed = new Map<string, Prefix>();

  /** `names` gives the router of each locator. */
  constructor(
    readonly underlay: IgpPaths,
    readonly names: ReadonlyMap<string, string>,
  ) {}

  async read(router: string, api: Api): Promise<void> {
    const views = await listAll(api, 'listVrfs', {});
    const vrfs = views.map(
      ({ name, label }): VrfSnapshot => ({ router, name, label, entries: [], table: new PrefixMap() }),
    );
    const byName = new Map(vrfs.map((vrf) => [vrf.name, vrf]));
    this.vrfs.set(router, byName);
    this.byLabel.set(router, new Map(vrfs.map((vrf) => [vrf.label, vrf])));
    for await (const page of api.pages('listFib', {})) {
      for (const { vrf, prefix: text, nextHops } of page) {
        const prefix = this.parsed.get(text) ?? parsePrefix(text);
        const entry = { prefix, text, nextHops };
        this.parsed.set(text, prefix);
        byName.get(vrf)?.entries.push(entry);
        byName.get(vrf)?.table.set(prefix, entry);
      }
    }
  }

  /** Every way that a packet may take, with a fresh lookup at each PE. There are several where an entry has several next hops. */
  walks(router: string, vrf: string, address: Address): Walk[] {
    const start = this.vrfs.get(router)?.get(vrf);
    if (!start) return [{ hops: [{ router, vrf }], end: 'dropped', cause: 'the VRF is missing', delayMs: 0 }];
    const walks: Walk[] = [];
    this.follow(start, address, [], 0, walks);
    return walks;
  }

  private follow(at: VrfSnapshot, address: Address, before: readonly Hop[], delayMs: number, walks: Walk[]): void {
    const entry = at.table.match(address);
    const hops = [...before, { router: at.router, vrf: at.name, prefix: entry?.text }];
    const end = (how: Walk['end'], cause?: string): void => void walks.push({ hops, end: how, cause, delayMs });
    if (before.some((hop) => hop.router === at.router && hop.vrf === at.name)) {
      end('looped');
      return;
    }
    if (!entry) end('dropped', 'no route');
    for (const { kind, address: endpoint, label } of entry?.nextHops ?? []) {
      const router = kind === 'tunnel' ? this.names.get(endpoint) : at.router;
      const next = router === undefined ? undefined : this.byLabel.get(router)?.get(label);
      if (kind === 'discard') end('dropped', 'a discard route');
      else if (kind === 'local' && label === at.label) end('delivered');
      else if (router === undefined || !this.underlay.reaches(at.router, router))
        end('dropped', `${router ?? endpoint} is out of reach`);
      else if (!next) end('dropped', `${router} has no label ${label}`);
      else this.follow(next, address, hops, delayMs + this.underlay.delayMs(at.router, router), walks);
    }
  }
}

export function formatWalk({ hops, end, cause }: Walk): string {
  const steps = hops.map(({ router, vrf, prefix }) => `${router} [${prefix ? `${vrf} ${prefix}` : vrf}]`);
  return `${steps.join(' > ')}: ${end}${cause ? `, ${cause}` : ''}`;
}
