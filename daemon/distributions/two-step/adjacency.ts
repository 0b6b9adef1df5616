/** What two PEs' records say of the mappings between them. */
import type { Prefix } from '../../../protocol/address.js';
import { narrowingTest, type PrefixTest } from '../../../protocol/interest.js';
import { listsTarget, type Profile } from '../../../protocol/two-step/profile.js';
import type { RouteTarget } from '../../../protocol/vpn-identifiers.js';

/**
 * The version of the receiver's profile that the sender's snapshot must answer, or 0 if the two are not adjacent.
 * Both ends work it out from the records, so a receiver knows whom it waits for without asking.
 */
export function snapshotDue(
  { imports, since, gatewaySince }: Profile,
  exports: (target: RouteTarget) => boolean,
): number {
  let due = gatewaySince;
  for (let at = 0; at < imports.length; at++) if (since[at] > due && exports(imports[at])) due = since[at];
  return due;
}

/** What a PE wants of the routes that others export. */
export class Wants {
  private static readonly known = new WeakMap<Profile, Wants>();
  private readonly narrowed = new Map<RouteTarget, PrefixTest[]>();

  private constructor(private readonly profile: Profile) {
    const { narrowed } = this;
    for (const narrowing of profile.narrowings)
      narrowed.set(narrowing.target, [...(narrowed.get(narrowing.target) ?? []), narrowingTest(narrowing)]);
  }

  static of(profile: Profile): Wants {
    const wants = Wants.known.get(profile) ?? new Wants(profile);
    Wants.known.set(profile, wants);
    return wants;
  }

  /** Undefined if it wants every route. */
  get targets(): readonly RouteTarget[] | undefined {
    return this.profile.gatewaySince > 0 ? undefined : this.profile.imports;
  }

  includes(targets: readonly RouteTarget[], prefix: () => Prefix): boolean {
    const { profile, narrowed } = this;
    if (profile.gatewaySince > 0) return true;
    for (const target of targets) {
      if (!listsTarget(profile.imports, target)) continue;
      const tests = narrowed.size > 0 ? narrowed.get(target) : undefined;
      if (!tests || tests.some((test) => test(prefix()))) return true;
    }
    return false;
  }
}
