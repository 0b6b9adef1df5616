/** The benchmarks with arguments of their own: `bonsai bench soak`, and those behind the manual's results. */
import { Argument, Option } from 'commander';
import { CRIO_METHODS } from '../plan/crio/options.js';
import { RELAY_METHODS } from '../plan/relay/options.js';
import { DISTRIBUTIONS } from '../scenario/choices.js';
import { type Cli, numberFrom, someOf, wholeNumberFrom } from './options.js';

const count = wholeNumberFrom(1);
const counts = (text: string): number[] => text.split(',').map(wholeNumberFrom(0));

export function addStudyCommands(bench: Cli): void {
  bench
    .subcommand('soak', 'verify real daemons under churn, kills, pauses and partitions, and watch their memory')
    .addArgument(new Argument('[distribution]').choices(DISTRIBUTIONS).default('reflector-rtc'))
    .argument('[minutes]', 'how long', numberFrom(0), 20)
    .argument('[seed]', 'the same seed gives the same faults', wholeNumberFrom(0), 1)
    .action(async (distribution, minutes, seed) =>
      (await import('../bench/soak/soak.js')).soak(distribution, minutes, seed),
    );
  bench
    .subcommand('import', "time the import of a generated provider's configurations, and of a tenth of them")
    .option('--pes <count>', 'how many', wholeNumberFrom(20, 2000), 300)
    .option('--vrfs <count>', 'on all of them together', wholeNumberFrom(20, 500_000), 65_000)
    .action(async (options) => (await import('../bench/studies/import-scale.js')).importScale(options));
  bench
    .subcommand('plan-relay', 'time each Relaying method on generated VPNs')
    .option('--vpns <count>', 'how many', count, 500)
    .option('--pes <count>', 'in the largest VPN', wholeNumberFrom(5), 150)
    .option('--max-detour-ms <ms>', 'for every pair of PEs', numberFrom(0), 5)
    .option('--methods <methods>', 'with commas between', someOf(RELAY_METHODS), [...RELAY_METHODS])
    .action(async (options) => (await import('../bench/studies/plan-relay.js')).relayMethods(options));
  bench
    .subcommand(
      'relay-abilene <week1> <week2>',
      "plan hubs on one week of Abilene's traffic, and score them on the next",
    )
    .action(async (first, second) => (await import('../bench/studies/relay-abilene.js')).relayAbilene([first, second]));
  bench
    .subcommand('relay-cache <week1> <week2>', "set the caching plugin beside Relaying and CRIO, on Abilene's traffic")
    .action(async (first, second) => (await import('../bench/studies/relay-cache.js')).relayCache([first, second]));
  bench
    .subcommand(
      'shapes <scenario>',
      'what Relaying and CRIO save in each shape of VPN that `lab generate --shapes` made',
    )
    .action(async (file) => (await import('../bench/studies/shapes.js')).shapes(file));
  bench
    .subcommand(
      'crio-plan <scenario> <table>',
      "plan CRIO for a real table on a scenario's map, with generated traffic",
    )
    .option('--methods <methods>', 'with commas between', someOf(CRIO_METHODS), ['best'])
    .option('--ases <count>', 'cut the map into this many', count, 1)
    .option('--destinations <count>', 'prefixes that each router sends to', count, 20_000)
    .option('--sweep', "print each method's curve")
    .action(async (map, table, options) =>
      (await import('../bench/studies/crio-plan.js')).crioPlan(map, table, options),
    );
  bench
    .subcommand('crio-sim <table>', 'plan CRIO for a real table on a ring of routers, then simulate and verify it')
    .option('--routers <count>', 'in the ring', wholeNumberFrom(3), 10)
    .option('--fail', 'also fail and restore a router')
    .action(async (table, options) => (await import('../bench/studies/crio-sim.js')).crioSim(table, options));
  bench
    .subcommand('plan-tunnels <files...>', 'time tunnel plans on pairs of files: a topology, then its demands')
    .option('--tunnels <counts>', 'budgets, with commas between', counts, [60])
    .action(async (files, options) => (await import('../bench/studies/plan-tunnels.js')).tunnelPlans(files, options));
  bench
    .subcommand(
      'trees-table [topology...]',
      "rerun the spanning-tree paper's Table 1, on generated networks and on these",
    )
    .option('--draws <count>', 'draws of VPNs for each row', count, 100)
    .option('--steps <count>', 'moves that best tries', wholeNumberFrom(0), 100_000)
    .action(async (files, options) => (await import('../bench/studies/trees-table.js')).treesTable(files, options));
  bench
    .subcommand('kernel-install', "time a PE's routes into the kernel, in each data plane that it has and in FRR")
    .option('--routes <count>', 'how many', wholeNumberFrom(1000, 1_000_000), 100_000)
    .option('--repeat <count>', 'runs of each', count, 3)
    .action(async (options) => (await import('../bench/studies/kernel-install.js')).kernelInstall(options));
  bench
    .subcommand('hub-outage', "fail a hub, and set the simulator's outage beside the one that real packets see")
    .option('--runs <count>', 'for each design', count, 3)
    .action(async (options) => (await import('../bench/studies/hub-outage.js')).hubOutage(options));
  bench
    .subcommand('repair', 'time the move of dual-homed prefixes off a lost PE, in the FIB and, as root, in the kernel')
    .option(
      '--routes <counts>',
      'the sizes, with commas between',
      (text) => text.split(',').map(wholeNumberFrom(100, 1_000_000)),
      [2000, 200_000],
    )
    .option('--vrfs <count>', 'that share the routes, each with one next-hop group', wholeNumberFrom(1, 100), 10)
    .option('--repeat <count>', 'losses at each size', count, 5)
    .option('--no-kernel', 'time the FIB alone')
    .action(async (options) => (await import('../bench/studies/repair.js')).repair(options));
  bench
    .subcommand('trees-plans <scenario...>', 'time the spanning-tree methods')
    .action(async (files) => (await import('../bench/studies/trees-plans.js')).treePlans(files));
  bench
    .subcommand(
      'distributions',
      "simulate distributions with `timing` at growing sizes, with a reflector's table transfer",
    )
    .option(
      '--pes <counts>',
      'the sizes, with commas between',
      (text) => text.split(',').map(wholeNumberFrom(12, 2000)),
      [20, 40, 80],
    )
    .option('--against <names>', 'the distributions to set beside Two-Step, or all', someOf(DISTRIBUTIONS), [
      'mesh-rtc',
      'reflector',
      'reflector-rtc',
    ] as const)
    .option('--routes-per-pe <count>', 'on average', wholeNumberFrom(100, 100_000), 500)
    .option('--timing <items>', "as for `lab run`, over Bonsai's profile")
    .option('--markdown', 'print the tables in Markdown')
    .action(async (options) => (await import('../bench/studies/distributions.js')).distributions(options));
  bench
    .subcommand('simulator', 'time `lab run` on a generated provider, and each event at one of its sites')
    .option('--pes <count>', 'how many', wholeNumberFrom(11), 100)
    .option('--vpns <count>', 'how many', count, 1500)
    .option('--routes <count>', 'how many', count, 30_000)
    .option('--flaps <count>', 'of one route, each two events', wholeNumberFrom(0), 3)
    .option('--repeat <count>', 'runs of each', count, 3)
    .option('--against <file>', "another build's tools/bonsai.js, to measure in turn and compare FIBs with")
    .action(async (options) => (await import('../bench/studies/simulator.js')).simulator(options));
  bench
    .subcommand('start', "time a router's start, and measure its memory when idle, beside a bare `node`")
    .option('--repeat <count>', 'runs of each', wholeNumberFrom(1, 100), 5)
    .option('--idle <seconds>', 'V8 gives memory back after about eight', numberFrom(0, 3600), 15)
    .option('--against <file>', "another build's tools/bonsai.js, to measure in turn")
    .action(async (options) => (await import('../bench/studies/start.js')).start(options));
  bench
    .subcommand('two-step-scale', 'simulate a generated provider at growing sizes, until time or memory runs out')
    .option('--pes <count>', 'how many', wholeNumberFrom(2), 300)
    .option('--vpns <count>', 'how many', count, 10_000)
    .option('--routes <counts>', 'the sizes, with commas between', counts, [200_000, 500_000, 1_000_000, 2_000_000])
    .choice('--distribution <name>', 'how routes travel', DISTRIBUTIONS, 'two-step')
    .option('--minutes <number>', 'for each size', numberFrom(0.1), 10)
    .option('--gib <number>', 'for each size', numberFrom(0.1), 12)
    .addOption(new Option('--one').hideHelp())
    .action(async (options) => (await import('../bench/studies/two-step-scale.js')).twoStepScale(options));
}
