/** A scenario's autonomous systems, and who is whose customer. */
import * as z from 'zod';
import { asNumber, name, oneOrMore, section } from '../../daemon/document/values.js';
import type { AsRelationships } from '../formats/as-relationships.js';
import type { Topology } from '../topology/topology.js';
import type { Checker } from './checker.js';

export const asesSchema = z
  .record(
    z.string().pipe(asNumber.transform(String) as z.ZodType<string, string>),
    section({
      routers: oneOrMore(name).refine((routers) => routers.length > 0, 'it must not be empty'),
      providers: oneOrMore(asNumber).default([]),
      peers: oneOrMore(asNumber).default([]),
    }),
  )
  .optional();

/** What one AS is to another. */
export type Relationship = 'customer' | 'peer' | 'provider';

export interface AutonomousSystem {
  readonly number: number;
  readonly routers: readonly string[];
  /** The ASes that it has a link to. */
  readonly neighbors: Map<AutonomousSystem, Relationship>;
}

/** By router. It is empty if the scenario names no ASes. */
export type Ases = ReadonlyMap<string, AutonomousSystem>;

const CONVERSE = { customer: 'provider', peer: 'peer', provider: 'customer' } as const;

/** Those reached by way of one relationship, with the steps to each. The ASes to start from are at 0. */
export function reachedBy(from: Iterable<AutonomousSystem>, way: Relationship): Map<AutonomousSystem, number> {
  const steps = new Map([...from].map((as) => [as, 0]));
  for (const [as, count] of steps) {
    for (const [next, relationship] of as.neighbors)
      if (relationship === way && !steps.has(next)) steps.set(next, count + 1);
  }
  return steps;
}

export function neighborsOf({ neighbors }: AutonomousSystem, way: Relationship): AutonomousSystem[] {
  return [...neighbors.keys()].filter((other) => neighbors.get(other) === way);
}

/** A route climbs to providers, crosses at most one peering, and descends to customers. */
function checkReach(all: readonly AutonomousSystem[], check: Checker): void {
  for (const as of all) {
    if (reachedBy(neighborsOf(as, 'provider'), 'provider').has(as)) {
      throw check.at(String(as.number)).error(`AS ${as.number} is its own provider, by way of others`);
    }
    const above = [...reachedBy([as], 'provider').keys()];
    const reached = reachedBy([...above, ...above.flatMap((one) => neighborsOf(one, 'peer'))], 'customer');
    const missed = all.find((other) => !reached.has(other));
    if (!missed) continue;
    throw check
      .at(String(as.number))
      .error(
        `no AS would carry traffic between AS ${as.number} and AS ${missed.number}: link them, or give them a provider`,
      );
  }
}

/** `known` fills in the relationships that are not written. */
export function resolveAses(
  written: z.output<typeof asesSchema>,
  known: AsRelationships | undefined,
  { nodes, links }: Topology,
  check: Checker,
): Ases {
  const ases = new Map<string, AutonomousSystem>();
  const stated = new Map<string, Relationship>();
  if (!written) return ases;
  for (const [key, { routers, providers, peers }] of Object.entries(written)) {
    const as = { number: Number(key), routers, neighbors: new Map() };
    for (const [at, router] of routers.entries()) {
      const place = check.at(key, 'routers', at);
      place.router(router);
      if (ases.has(router)) throw place.error(`${router} is already in AS ${ases.get(router)?.number}`);
      ases.set(router, as);
    }
    for (const [way, others] of [
      ['provider', providers],
      ['peer', peers],
    ] as const) {
      for (const other of others) {
        const place = check.at(key, `${way}s`);
        const others = Object.keys(written).filter((one) => one !== key);
        place.oneOf('other AS', String(other), others);
        const earlier = stated.get(`${key} ${other}`) ?? way;
        if (earlier !== way) throw place.error(`AS ${other} is already a ${earlier} of AS ${key}`);
        stated.set(`${key} ${other}`, way).set(`${other} ${key}`, CONVERSE[way]);
      }
    }
  }
  const left = nodes.find((node) => !ases.has(node.name));
  if (left) throw check.error(`${left.name} is in no AS`);
  for (const { a, b } of links) {
    const [one, other] = [ases.get(a), ases.get(b)] as AutonomousSystem[];
    if (one === other) continue;
    const way = stated.get(`${one.number} ${other.number}`) ?? known?.between(one.number, other.number);
    if (!way) {
      throw check
        .at(String(one.number))
        .error(
          `${a} has a link to ${b}: list AS ${other.number} under providers or peers, or this AS under its providers`,
        );
    }
    one.neighbors.set(other, way);
    other.neighbors.set(one, CONVERSE[way]);
  }
  checkReach([...new Set(ases.values())], check);
  return ases;
}
