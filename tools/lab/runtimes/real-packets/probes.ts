/** Real packets between the sites. Each is followed to where it arrives, which is held against the scenario. */

import { type Address, formatAddress, versionOf } from '../../../../protocol/address.js';

import { sum } from '../../../base/statistics.js';
import { addressClasses } from '../../../scenario/model/address-classes.js';
import { FullTables } from '../../../scenario/model/full-tables.js';
import type { Vrf } from '../../../scenario/model/views.js';
import { countedDelayMs } from '../../../topology/topology.js';
import type { Loss } from '../../engine/runtime.js';
import type { LabNode, Layout, PlacedSite } from '../../model/layout.js';
import type { LabState } from '../../model/state/state.js';
import type { Failure, ProbeCounts } from '../../verify/verify.js';
import type { Platform } from './platform.js';
import { type Flow, lossOf, ProbeAgents, type Sent } from './probe-agents.js';
import { FAR_AWAY, hostAddresses, sendingBy, suitsHost } from './sites.js';

const MOST_PROBES_A_SITE = 2000;

/** A site with a link that is up. */
interface Sender extends PlacedSite {
  /** Those that its packets enter. */
  readonly vrfs: readonly Vrf[];
}

interface End {
  readonly node: LabNode;
  readonly pe: string;
}

/** The lab in one state. */
interface Outlook {
  readonly senders: readonly Sender[];
  readonly full: FullTables;
  endsOf(from: Sender, address: Address): End[];
}

interface SiteFlow extends Flow<LabNode> {
  readonly from: Sender;
  /** Where it may arrive. None if it must not. */
  readonly ends: readonly End[];
}

type Probe = Sent<LabNode, SiteFlow>;

const isEnd = ({ ends }: Probe, node: LabNode): boolean => ends.some((end) => end.node === node);
const isStray = ({ from, ends }: Probe, { site }: LabNode): boolean =>
  [from, ...ends].every(({ node }) => node.site?.vpn !== site?.vpn);
const isMissing = ({ ends, arrivals }: Probe): boolean => ends.length > 0 && arrivals.length === 0;
const countStrays = (probes: readonly Probe[]): number =>
  probes.filter((probe) => probe.arrivals.some((node) => isStray(probe, node))).length;

function failureOf(probe: Probe): Failure | undefined {
  const wrong = probe.arrivals.find((node) => !isEnd(probe, node));
  if (!wrong && !isMissing(probe)) return undefined;
  const { from, address, ends } = probe;
  const kind = wrong ? (isStray(probe, wrong) ? 'other VPN' : 'wrong site') : 'black hole';
  const expected = [...new Set(ends.map(({ pe }) => pe))];
  const sites = [...new Set(ends.map(({ node }) => node.name))];
  const should = sites.length > 0 ? `reach ${sites.join(' or ')}` : 'be dropped';
  const fate = wrong ? `arrived at ${wrong.name}` : 'never arrived';
  const text = `${kind}: a real packet from ${from.node.name} to ${address} should ${should}, and ${fate}`;
  return { kind, vpn: from.vrfs[0].name, from: from.vrfs[0].pe, address, expected, path: [], text };
}

export class Prober {
  private readonly agents: ProbeAgents<LabNode>;

  constructor(
    private readonly layout: Layout,
    private readonly platform: Platform,
  ) {
    const { scenario, topology } = layout.network;
    // By way of a hub, a packet may cross a link twice.
    const flightMs = scenario.lab.netem ? 2 * sum(topology.links, countedDelayMs) : 0;
    const outside = platform.passesFiles ? platform.probeAgent : undefined;
    this.agents = new ProbeAgents((node) => platform.command(node, platform.probeAgent), flightMs, outside);
  }

  /** One probe from every site to every class of address in its VPN. */
  async probe(state: LabState): Promise<{ counts: ProbeCounts; failures: Failure[] }> {
    const { senders: sites, full, endsOf } = this.outlook(state);
    await this.listen(state);
    const flows = sites.flatMap((from) => {
      const classes = addressClasses(full.prefixes(from.vrfs));
      const usable = classes
        .map((address) => (address.some(Boolean) ? address : FAR_AWAY[versionOf(address)]))
        .filter(suitsHost);
      const stride = Math.ceil(usable.length / MOST_PROBES_A_SITE);
      const chosen = usable.filter((_, at) => (at + from.node.index) % stride === 0);
      return chosen.map((to) => ({ from, sender: from.node, address: formatAddress(to), ends: endsOf(from, to) }));
    });
    const probes = await this.agents.probe<SiteFlow>(flows, isMissing);
    const failures = probes.flatMap((probe) => failureOf(probe) ?? []);
    const arrived = probes.filter(({ arrivals }) => arrivals.length > 0).length;
    return {
      counts: { sent: probes.length, arrived, failed: failures.length, otherVpn: countStrays(probes) },
      failures,
    };
  }

  /** Returns the sites that it arrives at. */
  async sendOne(state: LabState, node: LabNode, address: string): Promise<string[]> {
    await this.listen(state);
    const [probe] = await this.agents.probe([{ sender: node, address }], ({ arrivals }) => arrivals.length === 0);
    return [...new Set(probe.arrivals.map(({ name }) => name))];
  }

  /** Keeps packets flowing between the sites that reach each other in both states. What it returns ends that. */
  async stream(before: LabState, after: LabState): Promise<() => Promise<Loss>> {
    await this.listen(before);
    const stop = await this.agents.stream(this.flows(before, after));
    return async () => {
      const streams = await stop();
      const { sent, lost, longestOutageMs } = lossOf(streams, (one) => one.arrivals.some((node) => isEnd(one, node)));
      return { sent, lost, otherVpn: countStrays(streams.flatMap(({ probes }) => probes)), longestOutageMs };
    };
  }

  async close(): Promise<void> {
    await this.agents.close();
  }

  private outlook(state: LabState): Outlook {
    const { layout } = this;
    const full = new FullTables(state.scenario, layout.network.underlay(state));
    const senders = layout.sites(state).flatMap((site) => {
      const vrfs = sendingBy(site, state, full.igp).map(({ vrf }) => vrf);
      return vrfs.length > 0 ? { ...site, vrfs } : [];
    });
    const endsOf = (from: Sender, address: Address): End[] => {
      const fates = from.vrfs.map((vrf) => full.fate(vrf, address).ends);
      return fates
        .flat()
        .map(({ vrf, site }) => ({ node: layout.get(layout.network.siteName(vrf, site)), pe: vrf.pe }));
    };
    return { senders, full, endsOf };
  }

  private flows(before: LabState, after: LabState): SiteFlow[] {
    const [old, next] = [this.outlook(before), this.outlook(after)];
    const hosts = new Map(old.senders.map((site) => [site, hostAddresses(site)]));
    const flowsOf = (from: Sender): SiteFlow[] => {
      const later = next.senders.find(({ node }) => node === from.node);
      const others = old.senders.filter(({ node }) => node.site?.vpn === from.node.site?.vpn);
      const addresses = new Map<string, Address>(
        others.flatMap((site) => hosts.get(site) ?? []).map((one) => [formatAddress(one), one]),
      );
      // Two sites may announce one prefix, and a host keeps a packet for its own address to itself.
      for (const own of hosts.get(from) ?? []) addresses.delete(formatAddress(own));
      return [...addresses].flatMap(([text, address]) => {
        const ends = [old.endsOf(from, address), later ? next.endsOf(later, address) : []];
        return ends.every((some) => some.length > 0)
          ? { from, sender: from.node, address: text, ends: ends.flat() }
          : [];
      });
    };
    return old.senders.flatMap(flowsOf);
  }

  /** Every site listens before any sends. */
  private listen(state: LabState): Promise<void> {
    const nodes = this.layout.sites(state).map(({ node }) => node);
    return this.agents.listen(nodes.filter((node) => !this.platform.isStopped?.(node)));
  }
}
