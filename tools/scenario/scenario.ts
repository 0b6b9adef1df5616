/** A scenario: a network, its VPNs, and what happens to them. Labs run it and planners read it. */

import { basename, extname } from 'node:path';
import * as z from 'zod';
import { type BfdTimers, bfdTimersSchema } from '../../daemon/config/bfd-schema.js';
import { SourceDocument } from '../../daemon/document/document.js';
import { list, name, named, section } from '../../daemon/document/values.js';
import type { Topology } from '../topology/topology.js';
import type { Ases } from './ases.js';
import { type ChaosSchedule, chaosSchema } from './chaos-schema.js';
import { Checker } from './checker.js';
import { DISTRIBUTION_CHOICES, type DistributionName, TABLES_CHOICES, type TablesName } from './choices.js';
import { type DistributionSettings, distributionKeys } from './distribution-plan.js';
import { eventSchema, type LabEvent } from './events.js';
import { checkExpectation, type Expectation, expectationSchema } from './expect.js';
import { type Imported, importedSchema } from './imported.js';
import { internetKeys, resolveInternet } from './internet.js';
import { type LabSettings, labSettingsSchema } from './lab-settings.js';
import { type Overrides, overridesSchema } from './overrides.js';
import { type ScenarioPlugins, scenarioPluginsSchema } from './plugins.js';
import { resolveSessions, type Sessions, sessionsSchema } from './sessions.js';
import { resolveTiming, type Timing, timingSchema } from './timing.js';
import { resolveTopology, topologySchema, versionSchema } from './topology-schema.js';
import { treesPlanSchema, type WrittenTrees } from './trees-plan.js';
import { checkTunnelsPlan, type Tunnel, tunnelsPlanSchema } from './tunnels-plan.js';
import { resolveVpn, type Vpn, vpnSchema } from './vpn.js';

export interface Scenario extends DistributionSettings {
  /** The file as it was written. */
  readonly document: SourceDocument;
  readonly name: string;
  readonly topology: Topology;
  readonly distribution: DistributionName;
  readonly tables: TablesName;
  /** Without it, a simulation's times count link delays only. */
  readonly timing?: Timing;
  readonly ases: Ases;
  readonly sessions: Sessions;
  readonly vpns: readonly Vpn[];
  readonly tunnels: readonly Tunnel[];
  readonly spanningTrees?: WrittenTrees;
  /** For every session. */
  readonly bfd?: BfdTimers;
  readonly events: readonly LabEvent[];
  readonly expect: readonly Expectation[];
  readonly overrides: Overrides;
  readonly plugins: ScenarioPlugins;
  readonly chaos?: ChaosSchedule;
  readonly lab: LabSettings;
  readonly imported?: Imported;
}

export const scenarioSchema = section({
  version: versionSchema,
  name: name.optional(),
  description: z.string().optional(),
  topology: topologySchema,
  distribution: z.enum(DISTRIBUTION_CHOICES).optional(),
  ...distributionKeys,
  sessions: sessionsSchema,
  tables: z.enum(TABLES_CHOICES).default('full'),
  timing: timingSchema.optional(),
  ...internetKeys,
  vpns: named(vpnSchema),
  tunnels: tunnelsPlanSchema,
  spanningTrees: treesPlanSchema.optional(),
  bfd: bfdTimersSchema.optional(),
  events: list(eventSchema),
  expect: list(expectationSchema),
  overrides: overridesSchema,
  plugins: scenarioPluginsSchema,
  chaos: chaosSchema.optional(),
  lab: labSettingsSchema,
  imported: importedSchema.optional(),
});

export function checkerOf({ document, topology }: Pick<Scenario, 'document' | 'topology'>): Checker {
  return new Checker(document, new Map(topology.nodes.map((node) => [node.name, node])));
}

export function scenarioOf(document: SourceDocument): Scenario {
  const written = document.check(scenarioSchema);
  const topology = resolveTopology(written.topology, document);
  const check = checkerOf({ document, topology });
  const vpns = [...written.vpns].map(([vpnName, vpn]) => resolveVpn(vpnName, vpn, check.at('vpns', vpnName)));
  checkTunnelsPlan(written.tunnels, topology, check.at('tunnels'));
  const usual = written.sessions.size > 0 ? 'configured' : 'reflector';
  const numbered = written.ases ? topology.nodes.findIndex(({ as, address }) => as || address) : -1;
  if (numbered >= 0)
    throw document.error(
      ['topology', 'nodes', numbered],
      'with `ases`, the lab gives each router its `as` and `address`',
    );
  const scenario: Scenario = {
    ...written,
    document,
    name: written.name ?? basename(document.name, extname(document.name)),
    topology,
    timing: written.timing && resolveTiming(written.timing, document, ['timing']),
    sessions: resolveSessions(written.sessions, topology, check.at('sessions')),
    distribution: written.distribution ?? (written.ases ? 'two-step' : usual),
    ...resolveInternet(written, { document, topology, vpns }, check),
  };
  for (const [at, one] of written.expect.entries()) checkExpectation(one, scenario, check.at('expect', at));
  return scenario;
}

export function readScenario(file: string): Scenario {
  return scenarioOf(SourceDocument.ofFile(file));
}

/** From a value with the file's own keys. */
export function parseScenario(value: unknown): Scenario {
  return scenarioOf(SourceDocument.ofValue(value, 'scenario'));
}
