/** The commands that start a router, or change a running one. */

import { Option } from 'commander';
import type { ConfigDiff } from '../../daemon/api/views/config.js';
import { formatTable, paragraphs, print, printJson, tableOf, warn } from '../base/output.js';
import { sum } from '../base/statistics.js';
import { counted } from '../base/words.js';
import {
  type ApiOptions,
  type Cli,
  type JsonOptions,
  numberFrom,
  repeatable,
  useApi,
  wholeNumberFrom,
} from './options.js';

async function check(file: string, { json }: JsonOptions): Promise<void> {
  const document = (await import('../../daemon/document/document.js')).SourceDocument.ofFile(file);
  await (await import('../../daemon/router/load-plugins.js')).loadDefinitions(document);
  if (document.kind === 'scenario') {
    const scenario = (await import('../scenario/scenario.js')).scenarioOf(document);
    (await (await import('../lab/runtimes/runtimes.js')).createLab(scenario)).checkEvents();
    const { topology, vpns, events } = scenario;
    const { labWarnings, unsavedWarnings } = await import('../lab/configs/warnings.js');
    for (const warning of [...(topology.warnings ?? []), ...labWarnings(scenario), ...unsavedWarnings(scenario)])
      warn(warning);
    const prefixes = sum(vpns, ({ sites }) => sum(sites, (site) => site.prefixes.length));
    const size = { routers: topology.nodes.length, links: topology.links.length, vpns: vpns.length };
    return report('scenario', { ...size, prefixes, events: events.length });
  }
  const { neighbors, vrfs } = (await import('../../daemon/config/config.js')).readConfig(document);
  for (const { address, missingPolicies } of neighbors) {
    for (const way of missingPolicies)
      warn(`${file}: ${address} has no ${way}-policy, so ebgp-requires-policy lets no route pass`);
  }
  const masked = (await import('../../daemon/config/secrets.js')).maskedKeys(document);
  if (masked.length > 0)
    warn(
      `${file}: it has ${counted(masked.length, 'masked secret')}. \`apply FILE\` keeps the running ones, and \`run\` needs the real ones`,
    );
  const routes = sum([...vrfs.values()], (vrf) => vrf.routes.length);
  return report('configuration', { neighbors: neighbors.length, vrfs: vrfs.size - 1, routes });

  function report(kind: string, counts: Record<string, number>): Promise<void> {
    const listed = Object.entries(counts).map(([what, count]) => `${what} ${count}`);
    return json ? printJson({ valid: true, kind, ...counts }) : print(`A valid ${kind}: ${listed.join(', ')}.`);
  }
}

function formatDiff({ changes, sessions }: ConfigDiff): string {
  const lines = changes.map(({ key, before, after }) => {
    if (before === undefined) return [`+ ${key}: ${after}`];
    return [after === undefined ? `- ${key}: ${before}` : `~ ${key}: ${before} -> ${after}`];
  });
  const rows = sessions.map(({ neighbor, vrf, effect, reason }) => ({
    Neighbor: neighbor,
    VRF: vrf,
    Would: effect,
    Because: reason,
  }));
  const resets = sessions.filter(({ effect }) => effect === 'reset' || effect === 'close').length;
  const verdict = `${resets > 0 ? counted(resets, 'session') : 'No session'} would reset or close. Nothing was applied.`;
  return paragraphs(lines.map((line) => formatTable([line])).join('\n') || 'No differences.', tableOf(rows), verdict);
}

async function apply(file: string | undefined, options: ApiOptions & { diff?: boolean }): Promise<void> {
  const text = file && (await import('../../daemon/document/text-file.js')).readText(file);
  // An empty text would make the router read its own file.
  const request = file ? { text: text || '\n', name: file } : {};
  if (options.diff) {
    const diff = await useApi(options, (api) => api.call('diff', request));
    return options.json ? printJson(diff) : print(formatDiff(diff));
  }
  await useApi(options, (api) => api.call('apply', request));
  await (options.json ? printJson({ applied: true }) : print('Applied.'));
}

interface RouteOptions extends ApiOptions {
  readonly vrf?: string;
  readonly community?: string[];
}

function changeRoutes(call: 'addRoutes' | 'deleteRoutes', verb: string, preposition: string) {
  return async (prefixes: string[], options: RouteOptions): Promise<void> => {
    const { count } = await useApi(options, (api) =>
      api.call(call, { ...options, communities: options.community, prefixes }),
    );
    const what = `${counted(count, 'route')} ${preposition} ${options.vrf ?? 'the global table'}`;
    await (options.json ? printJson({ count }) : print(`${verb} ${what}.`));
  };
}

async function clear(neighbor: string, options: RouteOptions): Promise<void> {
  const request = { ...options, neighbor: ['all', '*'].includes(neighbor) ? '' : neighbor };
  const { count } = await useApi(options, (api) => api.call('clear', request));
  await (options.json ? printJson({ count }) : print(`Cleared ${counted(count, 'neighbour')}.`));
}

export function addRouterCommands(program: Cli): void {
  program
    .subcommand('run', 'run a router in the foreground; SIGHUP applies its edited file')
    .argument('<config>', '`bonsai init` writes one')
    .examples('bonsai run router.yaml')
    .addOption(new Option('--in-lab').hideHelp())
    .action(async (file: string, options) => (await import('../../daemon/run.js')).runDaemon(file, options));
  program.subcommand('check <file>', 'check a configuration or a scenario').json().action(check);
  program
    .subcommand('apply', 'apply a configuration to a running router, whole or not at all')
    .api()
    .argument('[config]', 'if left out, the router reads its own file again')
    .option('--diff', 'apply nothing: show what would change, and which sessions would reset')
    .action(apply);

  const route = program.subcommand('route', "change a running router's static routes");
  const routeCommand = (name: string, description: string): Cli =>
    route
      .subcommand(name, description)
      .api()
      .argument('<prefixes...>')
      .option('--vrf <name>', 'the VRF; if left out, the global table');
  routeCommand('add', 'add routes, until the router stops')
    .option('--via <address>', "the gateway on the site's link")
    .option('--weight <number>', "this PE's share of a multihomed prefix", numberFrom(0))
    .option('--discard', 'drop the packets')
    .option('--interface <name>', 'the link; the routes are withdrawn while it is down')
    .option('--next-hop-vrf <name>', 'packets go on in this VRF; default is the global table')
    .option('--local-pref <number>', 'the local preference', wholeNumberFrom(0, 2 ** 32 - 1))
    .option('--med <number>', 'the MED', wholeNumberFrom(0, 2 ** 32 - 1))
    .option('--origin <name>', 'igp, egp or incomplete')
    .option('--as-path <numbers>', 'with spaces or commas between them')
    .option('--community <community>', 'standard, large or extended; may be repeated', repeatable)
    .examples(
      'bonsai route add --vrf red 10.9.0.0/24 2001:db8:9::/48',
      'bonsai route add 10.9.0.0/24 --med 50 --community 65000:1',
    )
    .action(changeRoutes('addRoutes', 'Added', 'to'));
  routeCommand('del', 'delete routes').action(changeRoutes('deleteRoutes', 'Deleted', 'from'));

  program
    .subcommand('clear', 'reset BGP sessions, or exchange their routes again')
    .api()
    .argument('<neighbor>', 'an address, the interface of an unnumbered session, or all')
    .option('--vrf <name>', 'only neighbours in this VRF')
    .option('--soft <direction>', 'in or out: leave the session up')
    .option('--message <text>', 'tell the peer why')
    .option('--graceful', 'both ends keep the routes; needs restart-after-notification')
    .examples('bonsai clear 10.0.0.2 --message "new line card"', 'bonsai clear all --soft in')
    .action(clear);
}
