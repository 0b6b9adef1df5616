/** What Relaying and CRIO save in each shape of VPN, as the simulated routers' FIBs have it. */
import { groupBy } from '../../../protocol/groups.js';
import { LabError } from '../../base/errors.js';
import { formatTable } from '../../base/output.js';
import { sum } from '../../base/statistics.js';
import { percent } from '../../base/words.js';
import { reductionOf } from '../../lab/model/state/state.js';
import { simulate } from '../../lab/runtimes/runtimes.js';
import { withCrioPlan } from '../../plan/crio/apply.js';
import { planCrio } from '../../plan/crio/plan.js';
import { withRelayPlan } from '../../plan/relay/apply.js';
import { planRelay } from '../../plan/relay/plan.js';
import { readScenario, type Scenario } from '../../scenario/scenario.js';

/** By shape, which is a generated VPN's name without its number. */
async function entriesOf(scenario: Scenario): Promise<Map<string, number>> {
  const { state, snapshot, steps } = await simulate(scenario);
  if (!steps[0].verified) throw new LabError(steps[0].failures[0].text);
  const byShape = groupBy(reductionOf(state).vrfs, ({ vpn }) => vpn.name.replace(/-\d+$/, ''));
  const sizes = [...byShape].map(
    ([shape, vrfs]) => [shape, sum(vrfs, ({ pe, name }) => snapshot.vrfs.get(pe)?.get(name)?.size ?? 0)] as const,
  );
  return new Map([...sizes, ['all', sum(sizes, ([, entries]) => entries)]]);
}

export async function shapes(file: string): Promise<void> {
  const scenario = readScenario(file);
  const full = await entriesOf({ ...scenario, tables: 'full' });
  const designs = {
    'Relaying, 5 ms': withRelayPlan(scenario, await planRelay(scenario, { maxDetourMs: 5 })),
    'Relaying, 20 ms': withRelayPlan(scenario, await planRelay(scenario, { maxDetourMs: 20 })),
    'Survives a router, 20 ms': withRelayPlan(
      scenario,
      await planRelay(scenario, { maxDetourMs: 20, survive: 'router' }),
    ),
    'CRIO, 90% direct': withCrioPlan(scenario, planCrio(scenario, { directShare: 0.9 })),
  };
  const columns: Map<string, number>[] = [];
  for (const planned of Object.values(designs)) columns.push(await entriesOf(planned));
  const rows = [...full].map(([shape, entries]) => [
    shape,
    entries,
    ...columns.map((column) => percent(1 - (column.get(shape) as number) / entries)),
  ]);
  console.log(formatTable([['Shape', 'Full entries', ...Object.keys(designs)], ...rows]));
}
