/** Tells when a lab has converged: no router has work in hand, and nothing is on its way between two of them. */

import { setTimeout } from 'node:timers/promises';
import { listAll } from '../../../daemon/api/client.js';
import type { Summary } from '../../../daemon/api/views/summary.js';
import { LabError } from '../../base/errors.js';
import type { Runtime, Summaries } from './runtime.js';

export interface Watch {
  readonly runtime: Runtime;
  reaches(from: string, to: string): boolean;
  /** The routers that are up, by the address that their neighbours know them by. */
  readonly routers: ReadonlyMap<string, string>;
  /** Two-Step's records have then converged when the sessions have, though a PE without a reflector lacks them. */
  readonly recordsInBgp: boolean;
  /** Something has failed that no router was told of, so a session may be up over a path that is dead. */
  readonly silent: boolean;
  /** Some router has BFD. */
  readonly bfd: boolean;
}

/** A lab in which no FIB or session has changed for this long is stuck. */
const STUCK_MS = 120_000;
/** One that is still changing after this long never will converge. */
const LONGEST_MS = 3_600_000;

/** A plugin that says it is busy may take this long: flap damping alone may suppress a route for an hour. */
const LONGEST_PLUGIN_MS = 3 * LONGEST_MS;
/** Meanwhile the time between two polls of a simulation grows, up to this. */
const MOST_PLUGIN_POLL_MS = 10_000;

/** A poll takes time from real routers, so they are asked less often the longer it lasts. Results have their own clocks' times. */
const LONGEST_REST_MS = 300;

/** A hold timer takes long, so the routers are polled this much less often while one runs out. */
const PASSES_TO_A_TIMER = 10;

function unnoticedFailure(summaries: Summaries, { routers, reaches, silent }: Watch): string | undefined {
  for (const [name, { neighbors }] of silent ? summaries : []) {
    for (const { address, state, stale } of neighbors) {
      const peer = routers.get(address);
      if ((state === 'Established' || stale) && (peer === undefined || !reaches(name, peer)))
        return `${name} has yet to find that ${peer ?? address} is gone`;
    }
  }
  return undefined;
}

/** An event that came before BFD is up would be left to the hold timer. */
async function pendingBfd({ runtime, routers, reaches, bfd }: Watch): Promise<string | undefined> {
  if (!bfd) return undefined;
  const read = async (name: string) => [name, await listAll(runtime.api(name), 'listBfd', {})] as const;
  const sessions = new Map(await Promise.all([...routers.values()].map(read)));
  for (const [name, own] of sessions) {
    for (const { peer: address, state, remote, fault, passive, multihop } of own) {
      const peer = routers.get(address);
      if ((state === 'Up' && remote?.state === 'Up') || fault || passive || !peer || !reaches(name, peer)) continue;
      const theirs = sessions.get(peer)?.find((one) => routers.get(one.peer) === name && one.multihop === multihop);
      if (theirs && !theirs.fault && theirs.clients.length > 0 && state !== 'AdminDown')
        return `BFD is not up between ${name} and ${peer}`;
    }
  }
  return undefined;
}

function pendingSession(summaries: Summaries, { routers, reaches }: Watch): string | undefined {
  const sessions = new Map<string, Map<string | undefined, Summary['neighbors'][number]>>();
  for (const [name, { neighbors }] of summaries)
    sessions.set(name, new Map(neighbors.map((one) => [routers.get(one.address), one])));
  for (const [name, neighbors] of sessions) {
    for (const [peer, ours] of neighbors) {
      const theirs = peer === undefined ? undefined : sessions.get(peer)?.get(name);
      if (peer === undefined || !theirs || !reaches(name, peer)) continue;
      if (ours.state !== 'Established') return `${name} has no session with ${peer} (${ours.lastError || ours.state})`;
      if (ours.messagesSent !== theirs.messagesReceived) return `messages are on their way from ${name} to ${peer}`;
    }
  }
  return undefined;
}

function pendingRecords(summaries: Summaries, { reaches, recordsInBgp }: Watch): string | undefined {
  if (recordsInBgp) return undefined;
  const pes = [...summaries].filter(([, { twoStep }]) => twoStep.pes > 0);
  // A reflector carries no transit, so it may reach two routers that cannot reach each other.
  const firstWithReach = new Map<string, { name: string; digest: string }>();
  for (const [name, { twoStep }] of pes) {
    const beyond = pes.filter(([other]) => !reaches(name, other)).map(([other]) => other);
    const within = pes.length - beyond.length;
    if (twoStep.pes !== within) return `${name} knows ${twoStep.pes} of ${within} Two-Step PEs`;
    const first = firstWithReach.get(beyond.join()) ?? { name, digest: twoStep.digest };
    firstWithReach.set(beyond.join(), first);
    if (twoStep.digest !== first.digest) return `${name} and ${first.name} hold different records`;
  }
  return undefined;
}

function busyRouter(summaries: Summaries): string | undefined {
  for (const [name, { busy }] of summaries) if (busy) return `${name} is busy`;
  return undefined;
}

/** It looks at every pair of routers, so a poll leaves it until nothing cheaper says that the lab has not converged. */
function pendingExchange(summaries: Summaries, watch: Watch): string | undefined {
  return pendingSession(summaries, watch) ?? pendingRecords(summaries, watch);
}

function activityOf({ fibChanges, bgp, twoStep }: Summary): unknown[] {
  return [fibChanges, bgp.messagesSent, twoStep.batchesSent, twoStep.digest];
}

export async function poll({ runtime, routers }: Watch): Promise<Summaries> {
  const ask = async (name: string) => [name, await runtime.api(name).call('getSummary', {})] as const;
  const summaries = new Map(await Promise.all([...routers.values()].map(ask)));
  for (const [name, { plugin }] of summaries) if (plugin.fault) throw new LabError(`${plugin.fault} (on ${name})`);
  return summaries;
}

/**
 * The routers are not all asked at one instant, so two polls in a row must agree. With `idle` it also waits for
 * connections that close by themselves.
 */
export async function untilConverged(watch: Watch, idle = false): Promise<Summaries> {
  const { runtime } = watch;
  const startMs = runtime.now();
  let last = { activity: '', converged: false, sinceMs: startMs };
  let limitMs = LONGEST_MS;
  for (;;) {
    await runtime.pass();
    const summaries = await poll(watch);
    const all = [...summaries.values()];
    const activity = all.map((one) => [activityOf(one), idle && one.sessions]).join();
    const open = idle && all.some(({ twoStep }) => twoStep.onDemandConnections > 0);
    const unnoticed = unnoticedFailure(summaries, watch);
    const why =
      unnoticed ??
      busyRouter(summaries) ??
      (open ? 'a Two-Step connection stays open' : undefined) ??
      pendingExchange(summaries, watch) ??
      (await pendingBfd(watch)) ??
      (await runtime.whyNotConverged?.(summaries));
    const same = activity === last.activity;
    if (!why && last.converged && same) return summaries;
    const working = [...summaries].find(([, { plugin }]) => plugin.busy)?.[0];
    last = { activity, converged: !why, sinceMs: same && !unnoticed && !working ? last.sinceMs : runtime.now() };
    const tookMs = runtime.now() - startMs;
    if (working && tookMs > LONGEST_PLUGIN_MS)
      throw new LabError(`the network does not converge: a plugin of ${working} stays busy`);
    if (working) {
      await runtime.simulation?.runUntil(runtime.now() + Math.min(tookMs / 10, MOST_PLUGIN_POLL_MS));
      limitMs = tookMs + LONGEST_MS;
    }
    if (!working && (runtime.now() - last.sinceMs > STUCK_MS || tookMs > limitMs)) {
      const cause = unnoticed ?? pendingExchange(summaries, watch) ?? why ?? 'its routes keep changing';
      throw new LabError(`the network does not converge: ${cause}`);
    }
    if (why && !runtime.simulation) await setTimeout(Math.min(tookMs / 10, LONGEST_REST_MS));
    for (let count = 1; unnoticed && count < PASSES_TO_A_TIMER; count++) await runtime.pass();
  }
}
