/** A plan in rows and sentences, for a terminal or a report. */
import { figure } from '../words.js';
import type { Measures } from './measures.js';
import type { RelayResult } from './plan.js';
import type { RelayStudy } from './studies.js';

type Cell = string | number | undefined;

export interface StudyTable {
  readonly head: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

const HUBS_NAMED = 4;
const FULLEST_SHOWN = 5;
const COSTS = ['Relayed %', 'Extra load %', 'Worst ms', 'Over limit'];
const MEASURES = ['Entries', 'Saved %', ...COSTS];

export const percent = (share: number): number => Math.round(share * 1000) / 10;

function costs({ relayedShare, extraLoadShare, detourMs, overLimit }: Measures): Cell[] {
  return [percent(relayedShare), percent(extraLoadShare), detourMs.max, overLimit];
}

function measures(of: Measures): Cell[] {
  return [of.entries, percent(of.savedShare), ...costs(of)];
}

export function vpnTable({ vpns }: RelayResult): StudyTable {
  const rows = Object.entries(vpns).map(([name, vpn]) => {
    const { hubs, assignment, fullEntries } = vpn;
    const named =
      hubs.length > HUBS_NAMED ? [...hubs.slice(0, HUBS_NAMED - 1), `+${hubs.length - HUBS_NAMED + 1}`] : hubs;
    return [name, hubs.length + Object.keys(assignment).length, fullEntries, ...measures(vpn), named.join(' ')];
  });
  return { head: ['VPN', 'PEs', 'Full', ...MEASURES, 'Hubs'], rows };
}

function fullestTable({ routers }: RelayResult): StudyTable {
  const fullest = Object.entries(routers).sort(([, a], [, b]) => b.entries - a.entries);
  const rows = fullest
    .slice(0, FULLEST_SHOWN)
    .map(([name, { fullEntries, entries, hubOf }]) => [name, fullEntries, entries, hubOf.length]);
  return { head: ['Fullest PE', 'Full', 'Entries', 'Hub of VPNs'], rows };
}

export function sweepTable({ method, sweep = [] }: RelayStudy): StudyTable {
  const rows = sweep.map(({ value, hubs, totals, optimal, failure }) => {
    if (totals) return [value, hubs, ...measures(totals), optimal === false ? 'not proved the best' : undefined];
    return [value, undefined, ...MEASURES.map(() => undefined), failure?.split('\n')[0]];
  });
  return { head: [method === 'volume' ? 'Threshold' : 'Limit ms', 'Hubs', ...MEASURES, ''], rows };
}

export function evaluationTable({ evaluations = [] }: RelayStudy): StudyTable {
  const rows = evaluations.map(({ traffic, totals, stableShare }) => {
    return [traffic, totals.conversations, ...costs(totals), stableShare && percent(stableShare)];
  });
  return { head: ['Later traffic', 'Conversations', ...COSTS, 'Hubs stable %'], rows };
}

/** Those that have rows. */
export function studyTables(study: RelayStudy): StudyTable[] {
  const all = [vpnTable(study), fullestTable(study), sweepTable(study), evaluationTable(study)];
  return all.filter(({ rows }) => rows.length > 0);
}

export function describeSettings({
  method,
  matrix,
  assignment,
  maxDetourMs,
  maxLatencyMs,
  threshold,
}: RelayResult): string {
  const parts = [
    `method ${method}${threshold === undefined ? '' : ` at ${threshold}`}`,
    `${matrix} matrix`,
    maxDetourMs !== undefined && `detour limit ${maxDetourMs} ms`,
    maxLatencyMs !== undefined && `latency limit ${maxLatencyMs} ms`,
    assignment !== 'algorithm' && `${assignment} assignment`,
  ];
  return parts.filter(Boolean).join(', ');
}

function describeProof({ proof }: RelayResult): string[] {
  if (!proof) return [];
  if (proof.optimal) return ['Proved: no plan has fewer entries, and none with as few adds less load.'];
  if (proof.gap === 0) return ['Proved: no plan has fewer entries. Time ran out in the search for the least load.'];
  const gap = figure(proof.gap * 100);
  return [`Time ran out: no plan has fewer than ${figure(proof.entriesBound)} entries, a gap of ${gap}%.`];
}

export function conclusions(result: RelayResult): string[] {
  const { entries, fullEntries, savedShare, relayedShare, extraLoadShare, conversations, detoured, overLimit } =
    result.totals;
  const [median, p90, p99, max] = (['median', 'p90', 'p99', 'max'] as const).map((key) =>
    figure(result.totals.detourMs[key]),
  );
  const backupsMs = Object.values(result.vpns).flatMap(({ backupDetourMs }) => backupDetourMs ?? []);
  const lines = [
    `${figure(entries)} entries in place of ${figure(fullEntries)}: ${percent(savedShare)}% saved.`,
    relayedShare > 0 &&
      `${percent(relayedShare)}% of the traffic is relayed, which adds ${percent(extraLoadShare)}% to the load (volume times delay).`,
    `${figure(detoured)} of ${figure(conversations)} conversations take a detour, ${figure(overLimit)} over the limit.`,
    detoured > 0 && `Detours in ms: median ${median}, 90th percentile ${p90}, 99th ${p99}, worst ${max}.`,
    backupsMs.length > 0 && `Through a backup hub, the worst detour is ${figure(Math.max(...backupsMs))} ms.`,
  ];
  return [...lines.filter((line) => line !== false), ...describeProof(result)];
}
