/** Which of a VPN's PEs must be hubs, which must not, and which go together. */
import { formatPrefix } from '../../../protocol/address.js';
import { InputError } from '../../../protocol/errors.js';
import { isAnyToAny } from '../../scenario/vpn.js';
import type { PeChoice, Settings } from './options.js';
import type { VpnModel } from './vpn-model.js';

export interface Roles {
  /** For each PE, all that must share its role, itself among them. */
  readonly group: readonly (readonly number[])[];
  /** By PE, with the reason. */
  readonly required: ReadonlyMap<number, string>;
  readonly barred: ReadonlyMap<number, string>;
  /** The roles are given, and no limit applies to them. */
  readonly fixed: boolean;
}

/** A multihomed site must hear the same routes from each of its PEs (the paper's section 3.2). */
function multihomedGroups({ pes, routes }: VpnModel): number[][] {
  const group = pes.map((pe) => [pe]);
  for (const { owners } of routes.all) {
    if (owners.size === 1) continue;
    const joined = [...new Set([...owners.keys()].map((pe) => group[pe]))].flat();
    for (const pe of joined) group[pe] = joined;
  }
  return group;
}

function fixedRoles({ pes }: VpnModel, isHub: (pe: number) => boolean, reason: string): Roles {
  const those = (hubs: boolean): Map<number, string> =>
    new Map(pes.filter((pe) => isHub(pe) === hubs).map((pe) => [pe, reason]));
  return { group: pes.map((pe) => [pe]), required: those(true), barred: those(false), fixed: true };
}

/** `kept` are the hubs that the scenario gives, if they are to stay. */
export function rolesOf(model: VpnModel, kept: readonly string[], { pin = [], forbid = [] }: Settings): Roles {
  const { vpn, names, numbers, routes } = model;
  if (!isAnyToAny(vpn)) return fixedRoles(model, () => true, 'its sites choose their own route targets');
  if (kept.length > 0) return fixedRoles(model, (pe) => kept.includes(names[pe]), 'the scenario says so');
  const group = multihomedGroups(model);
  const [required, barred] = [new Map<number, string>(), new Map<number, string>()];
  const mark = (marks: Map<number, string>, pe: number, reason: string): void => {
    marks.set(pe, `it ${reason}`);
    for (const other of group[pe]) {
      if (!marks.has(other)) marks.set(other, `it shares a multihomed site with ${names[pe]}, which ${reason}`);
    }
  };
  const chosen = (choices: readonly PeChoice[]): number[] =>
    choices.flatMap(({ pe, vpn: name = vpn.name }) => (name === vpn.name ? (numbers.get(pe) ?? []) : []));
  for (const pe of chosen(pin)) mark(required, pe, 'is pinned');
  for (const { prefix, owners } of routes.all.filter((route) => route.prefix.length === 0)) {
    for (const pe of owners.keys()) mark(required, pe, `has a site that announces ${formatPrefix(prefix)}`);
  }
  for (const pe of chosen(forbid)) mark(barred, pe, 'is forbidden');
  for (const [pe, reason] of required) {
    if (!barred.has(pe)) continue;
    throw new InputError(`in ${vpn.name}, ${names[pe]} must be a hub, as ${reason}, but ${barred.get(pe)}`);
  }
  return { group, required, barred, fixed: false };
}
