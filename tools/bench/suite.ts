/** The benchmark's parts, and the running of them. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { isInstalled } from '../../daemon/host/programs.js';
import type { Prefix } from '../../protocol/address.js';
import { type Endpoint, formatEndpoint } from '../../protocol/endpoint.js';
import { LabError } from '../base/errors.js';
import { warn } from '../base/output.js';
import { VENDORS } from '../vendors/vendors.js';
import { besideBfd, lackForBfd } from './load/bfd.js';
import type { DaemonName } from './load/daemons.js';
import { Feed, passFeed } from './load/feed.js';
import { type Figures, medians } from './load/figures.js';
import * as workloads from './load/workloads.js';
import * as lookups from './lookups.js';
import type { PartName } from './parts.js';

export interface SuiteOptions extends Partial<workloads.Load> {
  readonly beside?: readonly DaemonName[];
  /** The user's own daemon, in place of any that we start. */
  readonly daemon?: Endpoint;
  readonly repeat: number;
  /** A file of prefixes. */
  readonly table?: string;
  /** A recording of UPDATEs. */
  readonly feed?: string;
  onRun?(part: string, subject: string, run: number): void;
}

export interface Row {
  readonly part: PartName;
  readonly subject: string;
  readonly load?: workloads.Load;
  /** The medians over the runs. */
  readonly figures?: Figures;
  /** Why there are no figures. */
  readonly skipped?: string;
  readonly failed?: string;
}

interface DaemonPart {
  readonly run: typeof workloads.reflect;
  readonly load: Partial<workloads.Load>;
  readonly beside: readonly DaemonName[];
  /** Only these can take the load at all. */
  readonly only?: readonly DaemonName[];
  /** Why it cannot run on this machine. */
  lack?(): string | undefined;
}

const USUAL: workloads.Load = {
  routes: 1_000_000,
  peers: 10,
  pack: 10,
  stalled: 0,
  targets: 2000,
  holdTime: 3,
  limitS: 300,
};

const DAEMON_PARTS: Readonly<Record<Exclude<PartName, 'lookups' | 'feed'>, DaemonPart>> = {
  reflect: { run: workloads.reflect, load: {}, beside: ['bird'] },
  unpacked: { run: workloads.reflect, load: { routes: 300_000, pack: 1 }, beside: ['bird'] },
  'many-peers': { run: workloads.reflect, load: { routes: 200_000, peers: 100 }, beside: ['bird'] },
  small: { run: workloads.reflect, load: { routes: 200_000 }, beside: ['bird'] },
  large: { run: workloads.reflect, load: { routes: 2_000_000 }, beside: [] },
  huge: { run: workloads.reflect, load: { routes: 10_000_000 }, beside: [] },
  stalled: { run: workloads.reflect, load: { stalled: 2 }, beside: [] },
  pe: { run: workloads.pe, load: { targets: 1000 }, beside: [], only: ['bonsai'] },
  membership: {
    run: workloads.membership,
    load: { routes: 100_000, peers: 2, targets: 1000 },
    beside: ['gobgp'],
    only: ['bonsai', 'gobgp'],
  },
  'membership-large': { run: workloads.membership, load: { peers: 2 }, beside: [], only: ['bonsai', 'gobgp'] },
  'vrf-target': { run: workloads.vrfTarget, load: { peers: 2 }, beside: [], only: ['bonsai'] },
  latency: { run: workloads.latency, load: { routes: 200, peers: 2 }, beside: ['bird'] },
  inspect: { run: workloads.inspect, load: { peers: 2 }, beside: [], only: ['bonsai'] },
  list: { run: workloads.list, load: { peers: 2 }, beside: [], only: ['bonsai'] },
  bfd: { run: besideBfd, load: { targets: 1000 }, beside: [], only: ['bonsai'], lack: lackForBfd },
};

/** A string says why the subject cannot run. */
type Measure = string | (() => Figures | Promise<Figures>);
type Subjects = Map<string, Measure>;

function daemonSubjects(
  { run, beside, only, lack }: DaemonPart,
  load: workloads.Load,
  options: SuiteOptions,
): Subjects {
  const { daemon } = options;
  if (daemon)
    return new Map([
      [formatEndpoint(daemon), only?.length === 1 ? 'this part is for Bonsai alone' : () => run(daemon, load)],
    ]);
  return started(options.beside ?? beside, only, (name) => lack?.() ?? (() => run(name, load)));
}

/** Bonsai, and the daemons beside it that can take the load. */
function started(
  beside: readonly DaemonName[],
  only: DaemonPart['only'],
  measure: (name: DaemonName) => Measure,
): Subjects {
  const names = [...new Set<DaemonName>(['bonsai', ...beside])].filter((name) => only?.includes(name) ?? true);
  const isThere = (name: DaemonName): boolean => name === 'bonsai' || isInstalled(VENDORS[name].program);
  return new Map(names.map((name) => [name, isThere(name) ? measure(name) : 'it is not installed']));
}

async function feedSubjects(options: SuiteOptions): Promise<Subjects> {
  const { daemon, beside = ['bird'], peers = USUAL.peers, limitS = USUAL.limitS } = options;
  if (daemon) return new Map([[formatEndpoint(daemon), 'this part starts its own daemons']]);
  if (!options.feed) return new Map([['bonsai', 'it needs --feed']]);
  const feed = await Feed.read(options.feed, warn, options.routes);
  return started(beside, ['bonsai', 'bird'], (name) => () => passFeed(name, feed, peers, limitS));
}

function lookupSubjects({ table, routes }: SuiteOptions): Subjects {
  const generated: Subjects = new Map(routes ? [['bonsai generated', () => lookups.longestUpdate(routes)]] : []);
  if (!table) return new Map([['bonsai', 'it needs --table'], ...generated]);
  setFlagsFromString('--expose-gc');
  globalThis.gc ??= runInNewContext('gc');
  const prefixes = lookups.readPrefixes(table);
  const on = (words: number, measure?: (all: readonly Prefix[]) => Figures) => {
    if (!prefixes.some(({ address }) => address.length === words)) return 'the table has no such prefixes';
    return measure ? () => measure(prefixes) : 'it is not installed';
  };
  return new Map([
    ['bonsai', on(1, lookups.ipv4Trie)],
    ['flat array', on(1, lookups.flatArray)],
    ['longest-prefix-match', on(1, lookups.npmPackage())],
    ['bonsai IPv6', on(4, lookups.ipv6Trie)],
    ['bonsai small tries', on(1, lookups.smallTries)],
    ...generated,
  ]);
}

async function prepare(part: PartName, options: SuiteOptions): Promise<{ subjects: Subjects; load?: workloads.Load }> {
  if (part === 'lookups') return { subjects: lookupSubjects(options) };
  if (part === 'feed') return { subjects: await feedSubjects(options) };
  const given = Object.entries(options).filter(([key, value]) => key in USUAL && value !== undefined);
  const load = { ...USUAL, ...DAEMON_PARTS[part].load, ...Object.fromEntries(given) };
  return { subjects: daemonSubjects(DAEMON_PARTS[part], load, options), load };
}

/** The subjects take turns, so that a change in the machine's speed falls on all of them. */
export async function runPart(part: PartName, options: SuiteOptions): Promise<Row[]> {
  const { subjects, load } = await prepare(part, options);
  const results = new Map([...subjects.keys()].map((subject) => [subject, [] as Figures[]]));
  const failures = new Map<string, string>();
  for (let run = 1; run <= options.repeat; run++) {
    for (const [subject, measure] of subjects) {
      if (typeof measure === 'string' || failures.has(subject)) continue;
      options.onRun?.(part, subject, run);
      try {
        results.get(subject)?.push(await measure());
      } catch (error) {
        if (!(error instanceof LabError)) throw error;
        failures.set(subject, error.message);
      }
    }
  }
  return [...subjects].map(([subject, measure]): Row => {
    if (typeof measure === 'string') return { part, subject, skipped: measure };
    const failed = failures.get(subject);
    return failed
      ? { part, subject, load, failed }
      : { part, subject, load, figures: medians(results.get(subject) ?? []) };
  });
}
