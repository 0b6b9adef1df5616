/**
 * The operator's import and export rules. The first rule that matches and does not say `continue` decides, and a route
 * that meets no such rule is accepted. A rule sees the route as the rules before it have left it.
 */
import { type Address, IP_VERSIONS, type IpVersion } from '../../protocol/address.js';
import { decodeAllKeys, type PathAttributes } from '../../protocol/bgp/attributes.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import { applyChanges, type Changes, changedTargets } from './changes.js';
import { type Match, Matcher, type Subject } from './match.js';

export interface Rule {
  readonly match?: Match;
  readonly action: 'accept' | 'reject' | 'continue';
  readonly set?: Changes;
  /** Where it is written: its number from 1, and the named policy if it is in one. */
  readonly place?: { readonly number: number; readonly policy?: string };
}

/** Outcomes of `evaluate`. Any other stands for the changes to an accepted route, and only the same policy can read it. */
export const REJECT = -1;
export const UNCHANGED = 0;

/** The changes that some rules have made, in their order. */
interface Outcome {
  readonly changes: readonly Changes[];
  /** By a rule's place: the outcome once that has made its changes too. */
  readonly next: number[];
}

/** Whether the rules may give a route this target, or any if none is named. */
export function addsTarget(rules: readonly Rule[], target?: RouteTarget): boolean {
  return rules.some(({ set }) => set?.addTargets?.some((added) => added === (target ?? added)));
}

/** The rules let every route through, and change nothing that decides where it goes or whether it wins. */
export function onlyTags(rules: readonly Rule[] = []): boolean {
  const decides = ([key, value]: [string, unknown]): boolean =>
    value !== undefined && (key === 'clearCommunities' || !key.endsWith('Communities'));
  const isWellKnown = (community: number): boolean => community >= 0xffff0000;
  return rules.every(
    ({ action, set = {} }) =>
      action !== 'reject' && !Object.entries(set).some(decides) && !set.addCommunities?.some(isWellKnown),
  );
}

export class RoutePolicy {
  private readonly matchers: readonly Matcher[];
  private readonly outcomes: Outcome[] = [{ changes: [], next: [] }];
  /** Routes come in runs with one attribute set, so the rules that fit the last set are kept, by the outcome so far. */
  private lastSet: Buffer | undefined;
  private fitting: (readonly boolean[] | undefined)[] = [];
  private rejectedBy = -1;

  constructor(private readonly rules: readonly Rule[] = []) {
    this.matchers = rules.map(({ match }) => new Matcher(match));
  }

  /** It keeps no state, so all that have no rules can share it. */
  static readonly NONE = new RoutePolicy();

  static of(rules?: readonly Rule[]): RoutePolicy {
    return rules?.length ? new RoutePolicy(rules) : RoutePolicy.NONE;
  }

  /** One that rejects every route that does not match. */
  static only(match: Match): RoutePolicy {
    return new RoutePolicy([{ match, action: 'accept' }, { action: 'reject' }]);
  }

  get isEmpty(): boolean {
    return this.rules.length === 0;
  }

  /** The set's bytes must not change afterwards. */
  evaluate(subject: Subject, set: Buffer): number {
    const { rules, matchers } = this;
    if (rules.length === 0) return UNCHANGED;
    let outcome = UNCHANGED;
    for (let at = 0; at < rules.length; at++) {
      const matcher = matchers[at];
      if (!matcher.fitsSubject(subject) || (matcher.readsAttributes && !this.fittingAfter(outcome, set)[at])) continue;
      const { action, set: changes } = rules[at];
      this.rejectedBy = at;
      if (action === 'reject') return REJECT;
      if (changes) outcome = this.extend(outcome, at, changes);
      if (action === 'accept') break;
    }
    return outcome;
  }

  /** Undefined if the route is accepted. `owner` is the list's name, such as `the VRF's import-policy`. */
  whyRejected(subject: Subject, set: Buffer, owner: string): string | undefined {
    if (this.evaluate(subject, set) !== REJECT) return undefined;
    const { number = this.rejectedBy + 1, policy } = this.rules[this.rejectedBy].place ?? {};
    return `rule ${number} of ${policy === undefined ? owner : `the policy "${policy}", in ${owner},`} rejects it`;
  }

  /** The next hops that an outcome asks for. */
  nextHopsOf(outcome: number): Address[] {
    return (this.outcomes[outcome]?.changes ?? []).flatMap(({ nextHop }) => (nextHop ? [nextHop] : []));
  }

  targetsAfter(outcome: number, targets: readonly RouteTarget[]): readonly RouteTarget[] {
    return outcome === UNCHANGED ? targets : this.outcomes[outcome].changes.reduce(changedTargets, targets);
  }

  /** The attributes after an outcome other than REJECT. */
  change(outcome: number, old: PathAttributes, nextHopVersions: readonly IpVersion[]): PathAttributes {
    return this.outcomes[outcome].changes.reduce((held, set) => applyChanges(held, set, nextHopVersions), old);
  }

  private fittingAfter(outcome: number, set: Buffer): readonly boolean[] {
    if (set !== this.lastSet && !(this.lastSet?.length === set.length && this.lastSet.equals(set))) this.fitting = [];
    this.lastSet = set;
    let fitting = this.fitting[outcome];
    if (!fitting) {
      const attributes = this.change(outcome, decodeAllKeys(set), IP_VERSIONS);
      fitting = this.matchers.map((matcher) => !matcher.readsAttributes || matcher.fitsAttributes(attributes));
      this.fitting[outcome] = fitting;
    }
    return fitting;
  }

  private extend(outcome: number, at: number, set: Changes): number {
    const { changes, next } = this.outcomes[outcome];
    next[at] ??= this.outcomes.push({ changes: [...changes, set], next: [] }) - 1;
    return next[at];
  }
}
