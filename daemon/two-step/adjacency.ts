import type { Profile } from '../../protocol/two-step/frames.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';

/**
 * The version of the receiver's profile that the sender's snapshot must answer, or 0 if the two are not adjacent.
 * Both ends work it out from the records, so a receiver knows whom it waits for without asking.
 */
export function snapshotDue(receiver: Profile, sender: string, exports: { has(target: RouteTarget): boolean }): number {
  let due = receiver.requests.find(({ locator }) => locator === sender)?.since ?? 0;
  for (const { target, since } of receiver.interests) if (since > due && exports.has(target)) due = since;
  return due;
}
