/** The backbone's BGP sessions, for the distribution `configured`. Each router lists its own end of each. */
import * as z from 'zod';
import { name, named, oneOrMore, section, wholeNumber } from '../../daemon/document/values.js';
import type { Topology } from '../topology/topology.js';
import type { Checker } from './checker.js';
import { asOfNode } from './locators.js';
import { checkPolicies } from './vpn.js';

/** Like a peer group. Apart from `peers`, the keys are those of a router's `neighbors`. */
const groupSchema = section({
  peers: oneOrMore(name),
  families: oneOrMore(z.enum(['vpnv4', 'vpnv6', 'rtc'])).default(['vpnv4', 'vpnv6']),
  routeReflectorClient: z.boolean().optional(),
  routeServerClient: z.boolean().optional(),
  nextHopSelf: z.union([z.boolean(), z.enum(['external'])]).optional(),
  nextHopUnchanged: z.boolean().optional(),
  addPath: z.enum(['send', 'receive', 'both']).optional(),
  allowasIn: wholeNumber(0, 255).optional(),
  importPolicy: z.unknown().optional(),
  exportPolicy: z.unknown().optional(),
});

export const sessionsSchema = named(oneOrMore(groupSchema));

export type SessionEnd = Omit<z.output<typeof groupSchema>, 'peers'>;
/** By router, and then by peer. */
export type Sessions = ReadonlyMap<string, ReadonlyMap<string, SessionEnd>>;

export function resolveSessions(written: z.output<typeof sessionsSchema>, { nodes }: Topology, at: Checker): Sessions {
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const asOf = asOfNode(nodes);
  const listed = new Map([...written].map(([router, groups]) => [router, new Set(groups.flatMap((one) => one.peers))]));
  const sessions = new Map<string, Map<string, SessionEnd>>();
  for (const [router, groups] of written) {
    const ends = new Map<string, SessionEnd>();
    at.at(router).router(router);
    if (byName.get(router)?.role === 'p')
      throw at.at(router).error(`${router} has the role p, which runs no BGP: give it the role reflector`);
    for (const [place, { peers, ...end }] of groups.entries()) {
      const check = at.at(router, place);
      checkPolicies(end, check);
      if (end.nextHopSelf && end.nextHopUnchanged)
        throw check.at('next-hop-unchanged').error('it contradicts `next-hop-self`');
      for (const peer of peers) {
        const fault = (why: string): Error => check.at('peers').error(why);
        if (!byName.has(peer)) check.at('peers').router(peer);
        if (peer === router || ends.has(peer)) throw fault(`${peer} is listed twice`);
        if (!listed.get(peer)?.has(router)) throw fault(`${peer} does not list ${router}, and a session has two ends`);
        const internal = asOf(router) === asOf(peer);
        if (end.routeReflectorClient && !internal)
          throw fault(`${peer} is in another AS, so it is no reflector's client`);
        if (end.routeServerClient && internal)
          throw fault(`${peer} is in the same AS, so it is no route server's client`);
        ends.set(peer, end);
      }
    }
    sessions.set(router, ends);
  }
  return sessions;
}
