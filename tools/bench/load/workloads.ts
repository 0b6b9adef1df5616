/** The loads that a BGP daemon is put under. Each run starts a fresh daemon, and returns named figures. */
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ApiClient } from '../../../daemon/api/client.js';
import type { Endpoint } from '../../../protocol/endpoint.js';
import { LabError } from '../../base/errors.js';
import { median } from '../../base/statistics.js';
import { type ClientOptions, LoadClient } from './client.js';
import { bonsaiConfig, Daemon, type DaemonName, type Setup } from './daemons.js';
import type { Figures } from './figures.js';
import { clientAddress, timeUntil } from './peer.js';
import { AS, GeneratedTable } from './table.js';

export interface Load {
  readonly routes: number;
  readonly peers: number;
  readonly pack: number;
  /** More clients, which never read. */
  readonly stalled: number;
  readonly targets: number;
  /** In seconds, of the session that must stay up while the table is listed. */
  readonly holdTime: number;
  readonly limitS: number;
  /** In `transfer` and `pe`, the time to announce is the daemon's processor time. */
  readonly cpuTime?: boolean;
}

/** One that we start, or the endpoint of one that the user runs. */
export type Subject = DaemonName | Endpoint;

const CHANGES_TIMED = 301;
const TARGETS_TIMED = 9;
const WARM_UP_SHARE = 0.25;

class Rig {
  readonly table: GeneratedTable;
  readonly clients: LoadClient[] = [];
  daemon: Daemon | undefined;
  api: ApiClient | undefined;
  setup: Setup = { clients: [] };

  constructor(readonly load: Load) {
    this.table = new GeneratedTable(load.routes, load.peers, load.pack, load.targets);
  }

  get senders(): LoadClient[] {
    return this.clients.slice(0, this.load.peers);
  }

  /** `extra` are further clients, which announce nothing. */
  async start(
    subject: Subject,
    extra: readonly ClientOptions[] = [],
    bonsai?: object,
    others?: object[],
  ): Promise<void> {
    const options: ClientOptions[] = [...Array.from({ length: this.load.peers }, () => ({})), ...extra];
    const clients = options.map((_, peer) => clientAddress(peer));
    this.setup = { clients, constrained: clients[options.findIndex(({ rtc }) => rtc)], bonsai, others };
    if (typeof subject === 'string') this.daemon = new Daemon(subject, this.setup);
    if (subject === 'bonsai') this.api = new ApiClient(`unix:${join(this.daemon?.folder ?? '', 'api')}`);
    for (const [peer, own] of options.entries()) this.clients.push(new LoadClient(this.table, peer, own));
    const opened = Promise.all(
      this.clients.map((client) => client.open(this.daemon?.endpoint ?? (subject as Endpoint))),
    );
    await (this.daemon?.whileAlive(opened) ?? opened);
    await this.daemon?.noteIdle();
  }

  /** Returns what sends every peer's routes, made ready so that making them is not timed. */
  prepare(withdraw: boolean, each = this.table.perPeer): () => void {
    const { table } = this;
    const scripts = Array.from({ length: table.peers }, (_, peer) =>
      table.updates(peer * table.perPeer, each, withdraw),
    );
    return () => {
      for (const client of this.senders) client.send(scripts[client.peer]);
    };
  }

  reflect(withdraw: boolean, send = this.prepare(withdraw)): Promise<number> {
    return timeUntil(this.senders, withdraw ? 0 : this.table.size - this.table.perPeer, this.load.limitS, send);
  }

  async untilFibEntries(count: number, begin: () => unknown, pollMs: number): Promise<number> {
    const startMs = performance.now();
    await begin();
    while ((await this.api?.call('getSummary', {}))?.fibEntries !== count) {
      if (performance.now() - startMs > 1000 * this.load.limitS)
        throw new LabError(`not finished within ${this.load.limitS} s`);
      if (pollMs > 0) await setTimeout(pollMs);
    }
    return (performance.now() - startMs) / 1000;
  }

  /** Takes what returns the seconds that have passed. */
  async secondsOf(run: () => Promise<number>): Promise<number> {
    const daemon = this.load.cpuTime ? this.daemon : undefined;
    const before = daemon?.cpuSeconds() ?? 0;
    const passed = await run();
    return daemon ? daemon.cpuSeconds() - before : passed;
  }

  async footprint(): Promise<Figures> {
    const fault = this.clients.find((client) => client.fault)?.fault;
    if (fault) throw new LabError(fault);
    return (await this.daemon?.footprint()) ?? {};
  }

  async close(): Promise<void> {
    this.api?.close();
    for (const client of this.clients) client.close();
    await this.daemon?.stop();
  }
}

export function workload(
  run: (rig: Rig, subject: Subject) => Promise<Figures>,
): (subject: Subject, load: Load) => Promise<Figures> {
  return async (subject, load) => {
    const rig = new Rig(load);
    try {
      return await run(rig, subject);
    } finally {
      await rig.close();
    }
  };
}

export const vrfFor = (target: number): object => ({ rd: `1:${target}`, import: [`${AS}:${target}`] });

/** Every peer announces its share and must hear all the rest. Then all withdraw. */
export const reflect = workload(async (rig, subject) => {
  await rig.start(
    subject,
    Array.from({ length: rig.load.stalled }, () => ({})),
  );
  for (const client of rig.clients.slice(rig.load.peers)) client.stall();
  const [announce, withdraw] = [rig.prepare(false), rig.prepare(true)];
  return {
    announceS: await rig.reflect(false, announce),
    withdrawS: await rig.reflect(true, withdraw),
    ...(await rig.footprint()),
  };
});

/** As `reflect` without the withdrawal, once a part of the table has come and gone: a daemon's first routes are its slowest. */
export const transfer = workload(async (rig, subject) => {
  const { peers, limitS } = rig.load;
  const each = Math.ceil(rig.table.perPeer * WARM_UP_SHARE);
  const announce = rig.prepare(false);
  await rig.start(subject);
  await timeUntil(rig.senders, each * (peers - 1), limitS, rig.prepare(false, each));
  await rig.reflect(true, rig.prepare(true, each));
  return { announceS: await rig.secondsOf(() => rig.reflect(false, announce)) };
});

/** One route is announced and withdrawn in turn, through a reflector that has nothing else to do. */
export const latency = workload(async (rig, subject) => {
  await rig.start(subject);
  const [from, ...others] = rig.senders;
  const updates = [rig.table.updates(0, 1, false), rig.table.updates(0, 1, true)];
  const times: number[] = [];
  for (let change = 0; change < CHANGES_TIMED; change++) {
    times.push(await timeUntil(others, 1 - (change % 2), rig.load.limitS, () => from.send(updates[change % 2])));
    await setTimeout(2);
  }
  return { changeMs: 1000 * median(times) };
});

/** A client with RT constraint asks for one target and then gives it up, while the whole table is held. */
export const membership = workload(async (rig, subject) => {
  await rig.start(subject, [{ rtc: true }]);
  await rig.reflect(false);
  const client = rig.clients[rig.load.peers];
  const times = { add: [] as number[], remove: [] as number[] };
  for (let target = 1; target <= TARGETS_TIMED; target++) {
    const change = (count: number): Promise<number> =>
      timeUntil([client], count, rig.load.limitS, () => client.setMembership(target, count > 0));
    times.add.push(await change(rig.table.routesWith(target)));
    times.remove.push(await change(0));
  }
  return { addMs: 1000 * median(times.add), removeMs: 1000 * median(times.remove), ...(await rig.footprint()) };
});

/** A VRF on a router that holds the whole table imports one target, and then no longer does. */
export const vrfTarget = workload(async (rig, subject) => {
  await rig.start(subject);
  await rig.reflect(false);
  const { endpoint, folder } = rig.daemon as Daemon;
  const edit = (red: object, count: number): Promise<number> => {
    const text = bonsaiConfig(
      { ...rig.setup, bonsai: { vrfs: { red: { ...red, rd: '1:1' } } } },
      endpoint.port,
      folder,
    );
    return rig.untilFibEntries(count, () => rig.api?.call('apply', { text }), 0);
  };
  const times = { add: [] as number[], remove: [] as number[] };
  for (let target = 1; target <= TARGETS_TIMED; target++) {
    times.add.push(await edit(vrfFor(target), rig.table.routesWith(target)));
    times.remove.push(await edit({}, 0));
  }
  return { addMs: 1000 * median(times.add), removeMs: 1000 * median(times.remove), ...(await rig.footprint()) };
});

/** The table goes into one VRF for each target, and into their FIBs. */
export const pe = workload(async (rig, subject) => {
  const { peers, targets } = rig.load;
  const vrfs = Object.fromEntries(Array.from({ length: targets }, (_, at) => [`v${at + 1}`, vrfFor(at + 1)]));
  const neighbors = Array.from({ length: peers }, (_, peer) => ({
    address: clientAddress(peer),
    as: AS,
    passive: true,
    'hold-time': 900,
  }));
  await rig.start(subject, [], { vrfs, neighbors });
  const [announce, withdraw] = [rig.prepare(false), rig.prepare(true)];
  const announceS = await rig.secondsOf(() => rig.untilFibEntries(rig.table.size, announce, 20));
  return { announceS, withdrawS: await rig.untilFibEntries(0, withdraw, 20), ...(await rig.footprint()) };
});

/** The table is reflected and then listed through the API, while a session with a short hold time must stay up. */
export const list = workload(async (rig, subject) => {
  const announce = rig.prepare(false);
  await rig.start(subject, [{ holdTime: rig.load.holdTime }]);
  await rig.reflect(false, announce);
  const startMs = performance.now();
  let listed = 0;
  for await (const page of rig.api?.pages('listRoutes', {}) ?? []) listed += page.length;
  if (listed !== rig.table.size) throw new LabError(`${listed} of ${rig.table.size} routes were listed`);
  return { listS: (performance.now() - startMs) / 1000, ...(await rig.footprint()) };
});

/** The table arrives over traced sessions, one with a reader that never reads, and is then searched. */
export const inspect = workload(async (rig, subject) => {
  await rig.start(subject);
  const { api, daemon } = rig as { api: ApiClient; daemon: Daemon };
  const [traced, stalled] = [0, 1].map((peer) => api.pages('trace', { neighbor: clientAddress(peer) }));
  await Promise.all([traced.next(), stalled.next()]);
  const totals = { messages: 0, missed: 0, tracing: 0 };
  const reading = async (): Promise<void> => {
    for await (const page of traced) for (const { type, messages } of page) totals[type] += messages;
  };
  // It ends with an error when the rig closes.
  reading().catch(() => {});
  const announceS = await rig.reflect(false);
  const tracePauseMs = await daemon.longestPauseMs();
  const startMs = performance.now();
  let found = 0;
  for await (const page of api.pages('listRoutes', { target: `${AS}:1`, asPath: '^' })) found += page.length;
  if (found !== rig.table.routesWith(1))
    throw new LabError(`the search found ${found} routes of ${rig.table.routesWith(1)}`);
  const searchS = (performance.now() - startMs) / 1000;
  const { longestPauseMs: searchPauseMs, aboveIdleMiB } = await rig.footprint();
  return {
    announceS,
    tracePauseMs,
    tracedMessages: totals.messages,
    missedMessages: totals.missed,
    searchS,
    searchPauseMs,
    aboveIdleMiB,
  };
});
