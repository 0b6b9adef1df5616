/** The way from one state's table policies, plans and views to another's. No step loses a packet, or lets one too far. */
import type { TablesName } from '../../../scenario/choices.js';
import { tablesOf } from '../../../scenario/model/reduction.js';
import { type VpnViews, viewsOf } from '../../../scenario/model/views.js';
import { type LabState, reductionOf, withVpns } from '../state/state.js';
import { TABLE_DESIGNS } from './designs.js';

type Way = 'at once' | 'through full tables' | TablesName;

/** Each with all that the others count on when they send it their packets. */
function helpersOf(state: LabState, { views }: VpnViews): string[] {
  const helpers = views.flatMap((view) => reductionOf(state).helpersOf(view));
  return helpers.map(({ pe, name, view }) => JSON.stringify([pe, name, view.number, view.key, view.closed]));
}

function isSimple({ views, vpn }: VpnViews): boolean {
  return views.every(({ closed }) => closed) && !vpn.relay?.full && !vpn.relay?.views?.size && !vpn.crio?.views?.size;
}

function wayOf(from: LabState, to: LabState, before: VpnViews, after: VpnViews): Way {
  const tables = tablesOf(before.vpn, from);
  if (tables === 'full') return 'at once';
  if (tables !== tablesOf(after.vpn, to)) return 'through full tables';
  if (reductionOf(from).vpns[before.number - 1] === reductionOf(to).vpns[after.number - 1]) return 'at once';
  const { planOf } = TABLE_DESIGNS[tables];
  const [old, next] = [helpersOf(from, before), helpersOf(to, after)];
  if (planOf?.(before.vpn) === planOf?.(after.vpn))
    return old.every((helper) => next.includes(helper)) ? 'at once' : 'through full tables';
  if (isSimple(before) && isSimple(after) && before.views[0]?.key === after.views[0]?.key) return tables;
  return old.length > 0 ? 'through full tables' : 'at once';
}

/** Without the two ends. */
export function tableSteps(from: LabState, to: LabState): LabState[] {
  const [olds, news] = [viewsOf(from.scenario), viewsOf(to.scenario)];
  const ways = olds.map((before, at) => wayOf(from, to, before, news[at]));
  const steps: LabState[] = [];
  const filled = new Set(olds.flatMap(({ vpn }, at) => (ways[at] === 'through full tables' ? vpn.name : [])));
  if (filled.size > 0) {
    const full = olds.map(({ vpn }) => (filled.has(vpn.name) ? { ...vpn, tables: 'full' as const } : vpn));
    steps.push({ ...from, holdAll: (vpn) => filled.has(vpn) }, { ...withVpns(from, full), leaving: from });
  }
  // One policy's VPNs move at a time.
  const waiting = new Set(ways.filter((way) => way in TABLE_DESIGNS) as TablesName[]);
  const now = (): LabState =>
    withVpns(
      to,
      ways.map((way, at) => (waiting.has(way as TablesName) ? olds : news)[at].vpn),
    );
  for (const tables of [...waiting]) {
    const start = now();
    waiting.delete(tables);
    steps.push(...(TABLE_DESIGNS[tables].migrate?.(start, now()) ?? []));
  }
  return steps;
}
