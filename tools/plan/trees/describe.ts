/** A plan in words and rows, for the terminal and the report alike. */
import { percent } from '../words.js';
import type { TreesPlan } from './plan.js';

const tenths = (value: number): number => Math.round(value * 10) / 10;
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function exactLine({
  candidates,
  candidateTrees,
  proved,
  objective,
  objectiveBound,
}: Required<TreesPlan>['exact']): string {
  const among =
    candidates === 'all'
      ? `all ${candidateTrees} spanning trees`
      : `${candidateTrees} candidates, not all spanning trees`;
  const result = proved
    ? `is the optimum over ${among}`
    : `is not proved optimal (see --max-nodes): the optimum over ${among} is at least ${objectiveBound.toPrecision(5)}`;
  return `The objective, ${objective.toPrecision(5)}, ${result}.`;
}

export function summaryOf(plan: TreesPlan): string[] {
  const { exact, kept } = plan;
  return [
    `${plan.method}: ${counted(Object.keys(plan.mapping).length, 'VPN')} on ${counted(plan.trees.length, 'tree')}.`,
    `The worst link is ${percent(plan.worstUtilization)} full, with ${tenths(plan.worstLoadMbps)} Mbit/s.`,
    `No plan gets below ${percent(plan.lowerBound)}: the gap is ${percent(plan.gap)}.`,
    ...(exact ? [exactLine(exact)] : []),
    ...(kept.length > 0 ? [`${counted(kept.length, 'VPN')} stayed as in the scenario's plan (see --replan).`] : []),
  ];
}

export function vpnsOn({ mapping }: TreesPlan, tree: number): string[] {
  return Object.keys(mapping).filter((vpn) => mapping[vpn] === tree);
}

export const LINK_COLUMNS = ['From', 'To', 'Mbit/s', '% full', 'Trees', 'VPNs hit by its failure'];

/** The fullest first. */
export function linkRows({ links }: TreesPlan): (string | number)[][] {
  return [...links]
    .sort((a, b) => b.utilization - a.utilization)
    .map((link) => [link.a, link.b, tenths(link.loadMbps), tenths(100 * link.utilization), link.trees, link.vpnsHit]);
}
