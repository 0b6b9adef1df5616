import { expect, vi } from 'vitest';
import { createProgram } from '../../tools/cli/program.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** What a command prints with `--json`. It runs in this process, which loads and compiles the product only once. */
export async function printedBy(words: string[]) {
  const listeners = SIGNALS.flatMap((signal) => process.listeners(signal));
  const [stdout, stderr] = [process.stdout, process.stderr].map((to) => vi.spyOn(to, 'write').mockReturnValue(true));
  const textOf = (spy) => spy.mock.calls.map(([text]) => text).join('');
  try {
    await (await createProgram(words[0])).parseAsync([...words, '--json'], { from: 'user' });
    expect(process.exitCode ?? 0, `${words.join(' ')}\n${textOf(stderr)}`).toBe(0);
    return JSON.parse(textOf(stdout));
  } finally {
    for (const spy of [stdout, stderr]) spy.mockRestore();
    process.exitCode = undefined;
    for (const signal of SIGNALS)
      for (const added of process.listeners(signal)) if (!listeners.includes(added)) process.off(signal, added);
  }
}
