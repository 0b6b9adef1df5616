/**
 * A program that starts a lab with some build's library, times each event, and prints a `Played`. Its arguments are that
 * build's `tools/bonsai.js`, a scenario's file, and the events in JSON.
 */
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { Lab } from '../../lab/engine/lab.js';
import type { LabOptions } from '../../lab/runtimes/runtimes.js';
import type { Usage } from './command-usage.js';

export interface Played {
  readonly events: readonly Omit<Usage, 'mib'>[];
  /** A digest of every entry's prefix and PEs. `fibDigest` also covers labels, which builds may draw differently. */
  readonly fibs: string;
}

/** What every release has in `bonsai-bgp/lab`, as far as it is used here. */
interface Library {
  readScenario(file: string): unknown;
  startLab(
    scenario: unknown,
    options: LabOptions,
  ): Promise<Pick<Lab, 'steps' | 'event' | 'close'> & Pick<Lab['runtime'], 'api'>>;
}

const [command, file, written] = process.argv.slice(2);
const library = pathToFileURL(createRequire(command).resolve('bonsai-bgp/lab'));
const { readScenario, startLab }: Library = await import(library.href);
const lab = await startLab(readScenario(file), { distribution: 'reflector' });

const events: Played['events'][number][] = [];
for (const event of JSON.parse(written)) {
  const [startMs, before] = [performance.now(), process.cpuUsage()];
  const { verified } = await lab.event(event);
  const { user, system } = process.cpuUsage(before);
  events.push({ seconds: (performance.now() - startMs) / 1000, cpuSeconds: (user + system) / 1e6 });
  if (!verified) throw new Error(`${JSON.stringify(event)} was not verified`);
}

const hash = createHash('sha256');
for (const router of Object.keys(lab.steps[0].fibEntries)) {
  for await (const page of lab.api(router).pages('listFib', {}))
    hash.update(page.map(({ vrf, prefix, via }) => `${router} ${vrf} ${prefix} ${via}\n`).join(''));
}
await lab.close();
console.log(JSON.stringify({ events, fibs: hash.digest('hex') } satisfies Played));
