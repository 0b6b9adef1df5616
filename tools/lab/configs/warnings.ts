/** What a scenario says that will not work out in a lab as its author may think. */
import { importWarnings } from '../../scenario/imported.js';
import { hubsOf, tablesOf } from '../../scenario/model/reduction.js';
import { describeUnsaved, whyUnsaved } from '../../scenario/model/unsaved.js';
import { viewsOf } from '../../scenario/model/views.js';
import { modelWarnings } from '../../scenario/model/warnings.js';
import { checkerOf, type Scenario } from '../../scenario/scenario.js';
import { overrideWarnings } from './check-overrides.js';

export const SITE_MTU = 1500;
/** IPv4, UDP and VXLAN-GPE. */
const TUNNEL_BYTES = 36;

function mtuWarnings({ topology, vpns }: Scenario): string[] {
  const largest = vpns.flatMap(({ sites }) => sites).reduce((most, { mtu = SITE_MTU }) => Math.max(most, mtu), 0);
  const needed = largest + TUNNEL_BYTES;
  const narrow = topology.links.filter(({ mtu = needed }) => mtu < needed);
  return narrow.map(
    ({ a, b, mtu }) => `${a} to ${b} has an MTU of ${mtu}, and a site's packet of ${largest} bytes needs ${needed}`,
  );
}

function planWarnings(scenario: Scenario): string[] {
  const planned = viewsOf(scenario).filter(({ vpn }) => vpn.relay || vpn.crio);
  const whole = checkerOf(scenario);
  return planned.flatMap(({ vpn, reducible }) => {
    const check = whole.at('vpns', vpn.name);
    const idle = (['relay', 'crio'] as const).flatMap((key) =>
      [...(vpn[key]?.views?.keys() ?? [])].flatMap((pe, at, pes) => {
        const view = reducible.find(({ members }) => members.some((member) => member.pe === pe));
        const earlier = pes.slice(0, at).find((other) => view?.members.some((member) => member.pe === other));
        if (view && earlier === undefined) return [];
        const why = view ? `${earlier} has the same view` : `${pe} has no view that can be reduced`;
        return check.at(key, 'views', pe).error(`${why}, so this plan has no effect`).message;
      }),
    );
    const spokes = new Set(reducible.flatMap((view) => (hubsOf(view) ? view.members.map(({ pe }) => pe) : [])));
    const strays = [...(vpn.relay?.assignment.keys() ?? [])].filter(
      (pe) => !spokes.has(pe) && vpn.sites.some((site) => site.pe === pe),
    );
    const stray = (pe: string): string =>
      check.at('relay', 'assignment', pe).error(`${pe} sees other routes than any other PE, so it keeps a full table`)
        .message;
    return [...idle, ...strays.map(stray)];
  });
}

export function labWarnings(scenario: Scenario): string[] {
  return [
    ...importWarnings(scenario),
    ...overrideWarnings(scenario),
    ...modelWarnings(scenario),
    ...mtuWarnings(scenario),
    ...planWarnings(scenario),
  ];
}

/** For a command that runs no router: the VPNs whose table policy can save nothing, whatever the plan. */
export function unsavedWarnings(scenario: Scenario): string[] {
  const hopeless = viewsOf(scenario).filter(
    ({ vpn, views, reducible }) =>
      ['relay', 'crio'].includes(tablesOf(vpn, scenario)) && views.length > 0 && reducible.length === 0,
  );
  return describeUnsaved(hopeless.map((group) => ({ vpn: group.vpn.name, why: whyUnsaved(group, () => true) })));
}
