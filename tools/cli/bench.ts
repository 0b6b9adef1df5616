/** `bonsai bench`. */
import { join } from 'node:path';
import { Argument } from 'commander';
import { parseEndpoint } from '../../protocol/endpoint.js';
import { type Cell, formatTable, print, printJson } from '../base/output.js';
import { progress } from '../base/progress.js';
import { PARTS, type PartName } from '../bench/parts.js';
import type { Row, SuiteOptions } from '../bench/suite.js';
import { VENDOR_NAMES } from '../vendors/vendors.js';
import { addCalibrateCommand } from './bench-calibrate.js';
import { addStudyCommands } from './bench-studies.js';
import { exitOnSignals } from './interruption.js';
import { type Cli, type JsonOptions, someOf, wholeNumberFrom } from './options.js';

type BenchOptions = Omit<SuiteOptions, 'daemon'> & JsonOptions & { readonly daemon?: string; readonly timeout: number };

/** `announceS` is shown as `announce s`. */
const inWords = (key: string): string => key.replace(/MiB|[A-Z]/g, (at) => ` ${at === 'MiB' ? at : at.toLowerCase()}`);

function formatPart(rows: readonly Row[]): string {
  const [{ part, load, figures: ours }] = rows;
  const names = [...new Set(rows.flatMap(({ figures }) => Object.keys(figures ?? {})))];
  const lines = rows.flatMap(({ subject, figures, skipped, failed }, at): Cell[][] => {
    if (!figures) return [[`${subject}: ${failed ? `FAILED, ${failed}` : `skipped, as ${skipped}`}`]];
    const ratio = (name: string): Cell =>
      figures[name] && ours?.[name] ? `${(figures[name] / ours[name]).toFixed(2)}x` : undefined;
    const compared = at > 0 && ours && !subject.startsWith('bonsai');
    return [
      [subject, ...names.map((name) => figures[name])],
      ...(compared ? [["  ratio to bonsai's", ...names.map(ratio)]] : []),
    ];
  });
  const size = load && ` (${load.routes} generated routes, ${load.peers} peers, ${load.pack} in an UPDATE)`;
  return `${part}${size ?? ''}\n${formatTable([['', ...names.map(inWords)], ...lines])}\n`;
}

async function bench(parts: PartName[], options: BenchOptions): Promise<void> {
  const { runPart } = await import('../bench/suite.js');
  const daemon = options.daemon === undefined ? undefined : parseEndpoint(options.daemon);
  const data = process.env.BONSAI_DATA;
  const table = options.table ?? (data && join(data, 'tables', 'full-table-prefixes.txt.gz'));
  const feed = options.feed ?? (data && join(data, 'mrt', 'updates.et-header.2015.gz'));
  exitOnSignals();
  const onRun = (part: string, subject: string, run: number): void =>
    progress(`${part}: ${subject}, run ${run} of ${options.repeat}`);
  const rows: Row[] = [];
  for (const part of parts.length > 0 ? parts : daemon ? (['reflect'] as const) : (Object.keys(PARTS) as PartName[])) {
    const measured = await runPart(part, { ...options, daemon, table, feed, limitS: options.timeout, onRun });
    progress();
    rows.push(...measured);
    if (!options.json) await print(formatPart(measured));
  }
  if (rows.some((row) => row.failed)) process.exitCode = 1;
  if (options.json) await printJson(rows);
}

export function addBenchCommand(program: Cli): void {
  const command = program.command('bench');
  addCalibrateCommand(command);
  addStudyCommands(command);
  command
    .description('measure Bonsai beside other daemons, and check that every route arrives')
    .json()
    .addArgument(new Argument('[parts...]', 'if left out, all').choices(Object.keys(PARTS)))
    .option(
      '--beside <daemons>',
      `some of ${VENDOR_NAMES}, in place of each part's own`,
      someOf(['bonsai', ...VENDOR_NAMES]),
    )
    .option('--daemon <endpoint>', 'load your own reflector: AS 65000, with passive VPNv4 clients from 127.0.1.1 up')
    .option('--repeat <count>', 'the median of this many', wholeNumberFrom(1), 3)
    .option('--routes <count>', "in place of each part's own", wholeNumberFrom(1, 50_000_000))
    .option('--peers <count>', "in place of each part's own", wholeNumberFrom(2, 1000))
    .option('--pack <count>', 'prefixes in each UPDATE', wholeNumberFrom(1, 100))
    .option('--stalled <count>', 'more peers, which never read', wholeNumberFrom(0, 100))
    .option('--hold-time <seconds>', 'of the session that list must keep up (default: 3)', wholeNumberFrom(3, 65_535))
    .option('--table <file>', 'prefixes for the lookups, one a line, plain or gzipped')
    .option('--feed <file>', "one peer's UPDATEs for feed, in an MRT file or a capture")
    .option('--timeout <seconds>', 'for each stage', wholeNumberFrom(1, 86_400), 300)
    .addHelpText('after', `\nParts:\n${formatTable(Object.entries(PARTS).map(([name, what]) => [`  ${name}`, what]))}`)
    .examples('bonsai bench small --beside bird,frr', 'bonsai bench --daemon 127.0.0.1:1179 --routes 100000')
    .action(bench);
}
