/** The global table of a scenario: the VPN named `default`, with the Internet's prefixes and the ASes among which it runs. */

import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import type { SourceDocument } from '../../daemon/document/document.js';
import { name, section } from '../../daemon/document/values.js';
import type { Prefix } from '../../protocol/address.js';
import { located } from '../../protocol/errors.js';
import { remembered } from '../../protocol/groups.js';
import { mix } from '../../rib/store/rows.js';
import { GLOBAL_VRF } from '../../rib/vrf/vrf-settings.js';
import { AsRelationships } from '../formats/as-relationships.js';
import type { Origin } from '../formats/mrt-origins.js';
import { readOrigins } from '../formats/origins.js';
import { peNames, type Topology } from '../topology/topology.js';
import { type Ases, asesSchema, resolveAses } from './ases.js';
import type { Checker } from './checker.js';
import { generateTraffic } from './generated-traffic.js';
import type { Site } from './sites.js';
import type { Vpn } from './vpn.js';

/** The scenario's keys that this file reads. */
export const internetKeys = { ases: asesSchema, asRelationships: section({ file: name }).optional() };

type Written = Partial<z.output<z.ZodObject<typeof internetKeys>>>;

/** An origin attaches to its own AS, or else to its nearest providers in the scenario, or else to any router. */
function homeFinder(
  routers: readonly string[],
  ases: Ases,
  known: AsRelationships | undefined,
): (as: number) => string[] {
  const byNumber = new Map([...ases.values()].map((as) => [as.number, as.routers]));
  const choicesFor = (origin: number): (readonly string[])[] => {
    const seen = new Set([origin]);
    for (let level = [origin]; level.length > 0; ) {
      const found = level.flatMap((as) => (byNumber.has(as) ? [byNumber.get(as) as string[]] : []));
      if (found.length > 0) return found;
      level = level.flatMap((as) => known?.providersOf(as) ?? []).filter((as) => !seen.has(as) && seen.add(as));
    }
    return [routers];
  };
  const homes = new Map<number, string[]>();
  return (origin) => {
    return remembered(homes, origin, () => [
      ...new Set(choicesFor(origin).map((among) => among[(mix(0, origin) >>> 0) % among.length])),
    ]);
  };
}

function sitesOf(origins: readonly Origin[], homesOf: (as: number) => string[]): Site[] {
  const prefixesAt = new Map<string, Prefix[]>();
  for (const { prefix, ases } of origins) {
    const owners = ases.length > 0 ? ases : [prefix.address.reduce(mix, prefix.length) >>> 0];
    for (const pe of owners.length === 1 ? homesOf(owners[0]) : new Set(owners.flatMap(homesOf))) {
      if (!prefixesAt.get(pe)?.push(prefix)) prefixesAt.set(pe, [prefix]);
    }
  }
  return [...prefixesAt].map(([pe, prefixes]) => ({ pe, prefixes }));
}

/** Reads the files that the scenario names, and gives every router the global table. */
export function resolveInternet(
  written: Written,
  { document, topology, vpns }: { document: SourceDocument; topology: Topology; vpns: readonly Vpn[] },
  check: Checker,
): { ases: Ases; vpns: Vpn[] } {
  const read = <T>(place: Checker, file: string, reader: (file: string) => T): T => {
    return located(
      (message) => place.at('file').error(message),
      () => reader(resolve(dirname(document.name), file)),
    );
  };
  const { asRelationships } = written;
  const known =
    asRelationships && read(check.at('as-relationships'), asRelationships.file, (file) => new AsRelationships(file));
  const ases = resolveAses(written.ases, known, topology, check.at('ases'));
  const routers = peNames(topology);
  const odd = ases.size > 0 && topology.nodes.find(({ role = 'pe' }) => role !== 'pe');
  if (odd) throw check.at('ases').error(`among ASes every router is a PE, and ${odd.name} has the role ${odd.role}`);
  if (ases.size > 0 && !vpns.some((vpn) => vpn.name === GLOBAL_VRF)) {
    throw check.at('ases').error(`ASes share the global table: describe it under vpns.${GLOBAL_VRF}`);
  }
  const resolved = vpns.map((vpn): Vpn => {
    const place = check.at('vpns', vpn.name);
    const origins = vpn.origins ? read(place.at('origins'), vpn.origins.file, readOrigins) : [];
    const sites = [...vpn.sites, ...sitesOf(origins, homeFinder(routers, ases, known))];
    const bare = vpn.name === GLOBAL_VRF ? routers.filter((pe) => !sites.some((site) => site.pe === pe)) : [];
    sites.push(...bare.map((pe) => ({ pe, prefixes: [] })));
    if (!vpn.generatedTraffic) return { ...vpn, sites };
    if (vpn.traffic.length > 0)
      throw place.at('generated-traffic').error('give traffic or generated-traffic, not both');
    return { ...vpn, sites, traffic: generateTraffic(sites, vpn.generatedTraffic) };
  });
  return { ases, vpns: resolved };
}
