/** Starts a daemon as the reflector of the load clients, on loopback. */

import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Endpoint } from '../../../protocol/endpoint.js';
import { Child } from '../../base/child.js';
import { BONSAI_COMMAND } from '../../base/package.js';
import type { VendorNeighbor } from '../../vendors/vendor.js';
import { VENDORS, type VendorName } from '../../vendors/vendors.js';
import type { Figures } from './figures.js';
import { HOLD_SECONDS } from './peer.js';
import { cpuSecondsOf, residentMiB } from './process-usage.js';
import { AS } from './table.js';

export type DaemonName = 'bonsai' | VendorName;

export interface Setup {
  /** The clients' addresses. */
  readonly clients: readonly string[];
  /** The client that has RT constraint. */
  readonly constrained?: string;
  /** More keys of Bonsai's configuration. */
  readonly bonsai?: object;
  /** More of Bonsai's neighbours, beside the clients. */
  readonly others?: readonly object[];
  /** The same for another vendor's daemon. */
  readonly vendorOthers?: readonly VendorNeighbor[];
}

const ROUTER_ID = '198.18.0.1';

const familiesOf = (client: string, { constrained }: Setup): string[] =>
  client === constrained ? ['vpnv4', 'rtc'] : ['vpnv4'];

export function bonsaiConfig(setup: Setup, port: number, folder: string): string {
  const client = { as: AS, passive: true, 'route-reflector-client': true, 'hold-time': HOLD_SECONDS };
  return JSON.stringify({
    router: { id: ROUTER_ID, as: AS },
    bgp: { listen: `127.0.0.1:${port}` },
    api: { listen: `unix:${join(folder, 'api')}` },
    neighbors: [
      ...setup.clients.map((address) => ({ ...client, address, families: familiesOf(address, setup) })),
      ...(setup.others ?? []),
    ],
    ...setup.bonsai,
  });
}

/** Writes its configuration, and gives the command that starts it. */
function prepare(name: DaemonName, setup: Setup, listen: Endpoint, folder: string): string[] {
  const file = join(folder, 'config');
  if (name === 'bonsai') {
    writeFileSync(file, bonsaiConfig(setup, listen.port, folder));
    return [process.execPath, '--import', new URL('pause-probe.js', import.meta.url).href, BONSAI_COMMAND, 'run', file];
  }
  const client = { as: AS, passive: true, client: true };
  const neighbors = [
    ...setup.clients.map((address) => ({ ...client, address, families: familiesOf(address, setup) })),
    ...(setup.vendorOthers ?? []),
  ];
  writeFileSync(file, VENDORS[name].config({ id: ROUTER_ID, as: AS, listen, holdTime: HOLD_SECONDS, neighbors }));
  return VENDORS[name].command(file, folder, listen);
}

export class Daemon extends Child {
  private idleMiB: number | undefined;

  constructor(
    name: DaemonName,
    setup: Setup,
    readonly endpoint: Endpoint = { address: '127.0.0.1', port: randomInt(30_000, 32_768) },
    readonly folder = mkdtempSync(join(tmpdir(), 'bonsai-bench-')),
  ) {
    super(name, prepare(name, setup, endpoint, folder), { ipc: name === 'bonsai' });
    process.on('exit', this.clear);
  }

  /** Call it before the load begins. */
  async noteIdle(): Promise<void> {
    await this.longestPauseMs();
    this.idleMiB = this.peakMiB();
  }

  async footprint(): Promise<Figures> {
    const { idleMiB } = this;
    const peak = this.peakMiB();
    return { aboveIdleMiB: peak && peak - (idleMiB ?? 0), idleMiB, longestPauseMs: await this.longestPauseMs() };
  }

  /** The most memory that it has held, where the system tells. */
  peakMiB(): number | undefined {
    return residentMiB(this, 'VmHWM');
  }

  cpuSeconds(): number {
    return cpuSecondsOf(this);
  }

  /** Of Bonsai's event loop, since this was last asked. */
  async longestPauseMs(): Promise<number | undefined> {
    if (this.name !== 'bonsai') return undefined;
    this.process.send('pause', () => {});
    for (;;) {
      const answer = await this.nextMessage();
      if (typeof answer === 'number') return answer;
    }
  }

  async stop(): Promise<void> {
    await this.kill();
    this.clear();
  }

  private readonly clear = (): void => {
    process.off('exit', this.clear);
    void this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  };
}
