/** Holds a lab against what its scenario expects. */

import { sum } from '../../base/statistics.js';
import { type Expectation, stepsOf } from '../../scenario/expect.js';
import { vrfNamed } from '../../scenario/vpn.js';
import type { Lab, Step } from '../engine/lab.js';
import { roundMs } from '../verify/verify.js';

export interface Outcome {
  /** The scenario's name for it, or else what it expects, in words. */
  readonly name: string;
  /** 0 is the start. */
  readonly step: number;
  readonly event: string;
  readonly status: 'held' | 'failed' | 'skipped';
  /** What was measured, or why nothing was. */
  readonly found: string;
}

type Finding = Pick<Outcome, 'name' | 'status' | 'found'>;
type Written<Kind extends keyof Expectation> = NonNullable<Expectation[Kind]>;
type Limit = readonly [unit: string, max: number | undefined, value: number | undefined];

const statusOf = (held: boolean): Outcome['status'] => (held ? 'held' : 'failed');

function entries({ router, vpn, equals, min = equals, max = equals }: Written<'entries'>, lab: Lab): Finding {
  const bounds = [min !== undefined && `at least ${min}`, max !== undefined && `at most ${max}`].filter(Boolean);
  const where = router === '*' ? 'each PE' : (router ?? 'all PEs');
  const name = `${equals ?? bounds.join(' and ')} entries${vpn === undefined ? '' : ` of ${vpn}`} in ${where}`;
  const counts = new Map<string, number>();
  for (const [pe, vrfs] of lab.snapshot.vrfs) {
    const own = vpn && vrfNamed(lab.state.scenario.vpns, vpn, pe);
    const chosen = [...vrfs.values()].filter((vrf) => own === undefined || vrf.name === own);
    const count = sum(chosen, (vrf) => vrf.size);
    if (router === '*' ? chosen.length > 0 : router === undefined || router === pe) counts.set(pe, count);
  }
  if (counts.size === 0) return { name, status: 'failed', found: 'no FIB could be read there' };
  const fits = (count: number): boolean => count >= (min ?? 0) && count <= (max ?? count);
  if (router !== '*') {
    const total = sum([...counts.values()]);
    return { name, status: statusOf(fits(total)), found: `${total} entries` };
  }
  const ranked = [...counts].sort(([a, one], [b, other]) => other - one || a.localeCompare(b));
  const [pe, count] = ranked.find(([, one]) => !fits(one)) ?? ranked[max === undefined ? ranked.length - 1 : 0];
  return { name, status: statusOf(fits(count)), found: `${count} entries in ${pe}` };
}

/** Where an entry has several next hops, every way must fit. */
function path({ vpn, from, to, pes, arrives, maxDelayMs }: Written<'path'>, lab: Lab): Finding {
  const by = pes ? ` by ${pes.join(' > ')}` : '';
  const within = maxDelayMs === undefined ? '' : ` within ${maxDelayMs} ms`;
  const name = `${vpn}: ${from} to ${to} ${arrives ? 'arrives' : 'is dropped'}${by}${within}`;
  if (lab.runtime.packets?.isForeign(from) && !lab.snapshot.vrfs.has(from))
    return { name, status: 'failed', found: `${from} runs another daemon` };
  const ways = lab.walks(from, vpn, to).map(({ hops, end, cause, delayMs }) => {
    const passed = hops.map(({ router }) => router).join(' > ');
    const fits =
      end === (arrives ? 'delivered' : 'dropped') &&
      (!pes || pes.join(' > ') === passed) &&
      (maxDelayMs === undefined || roundMs(delayMs) <= maxDelayMs);
    const ending = end === 'delivered' ? `in ${roundMs(delayMs)} ms` : `${end}${cause ? `, ${cause}` : ''}`;
    return { fits, text: `${passed}, ${ending}` };
  });
  const shown = ways.find(({ fits }) => !fits) ?? ways[0];
  return { name, status: statusOf(shown.fits), found: shown.text };
}

function withinLimits(verb: string, all: readonly Limit[]): Finding {
  const limits = all.filter(([, max]) => max !== undefined);
  return {
    name: `${verb} at most ${limits.map(([unit, max]) => `${max} ${unit}`).join(' and ')}`,
    status: statusOf(limits.every(([, max = 0, value = 0]) => value <= max)),
    found: limits.map(([unit, , value]) => `${value} ${unit}`).join(', '),
  };
}

function convergence({ maxMs, maxMessages }: Written<'convergence'>, { ms, messages }: Step): Finding {
  return withinLimits('converges in', [
    ['ms', maxMs, ms],
    ['messages', maxMessages, messages],
  ]);
}

function loss({ maxPackets, maxOutageMs }: Written<'loss'>, { loss: counted, outage }: Step): Finding {
  const finding = withinLimits('loses', [
    ['packets', maxPackets, counted?.lost ?? outage?.lostPackets],
    ['ms at a stretch', maxOutageMs, counted?.longestOutageMs ?? outage?.longestStretchMs],
  ]);
  if (counted ? counted.sent > 0 : outage) return finding;
  const found = counted ? 'no packet flowed' : 'needs --runtime sim, netns or containers';
  return { ...finding, status: 'skipped', found };
}

function examine(written: Expectation, lab: Lab, step: Step): Finding {
  if (written.entries) return entries(written.entries, lab);
  if (written.path) return path(written.path, lab);
  if (written.convergence) return convergence(written.convergence, step);
  return loss(written.loss as Written<'loss'>, step);
}

/** Those that are due after the lab's last step. One that is meant for another design is left out. */
export function checkExpectations(lab: Lab): Outcome[] {
  const { scenario, tables, distributions } = lab.state;
  const step = lab.steps.length - 1;
  const applies = (written: Expectation): boolean =>
    stepsOf(written, scenario.events).includes(step) &&
    (written.tables?.includes(tables) ?? true) &&
    (written.distribution?.some((name) => distributions.includes(name)) ?? true);
  return scenario.expect.filter(applies).map((written) => {
    const { name, status, found } = examine(written, lab, lab.steps[step]);
    return { name: written.name ?? name, step, event: lab.steps[step].event, status, found };
  });
}
