/** Runs a build's command in a process of its own, and tells what that cost. */
import { attempt } from '../../../daemon/host/programs.js';
import { LabError } from '../../base/errors.js';

export type Usage = Record<'seconds' | 'cpuSeconds' | 'mib', number>;

/** Loaded ahead of the command, so that it works with any build. */
const PROBE =
  'data:text/javascript,process.on("exit",()=>console.error("\\n"+JSON.stringify(process.resourceUsage())))';

/** `words` begin with a `tools/bonsai.js`, or another program for Node.js. Throws LabError if the command fails. */
export async function usageOf(words: readonly string[]): Promise<Usage & { stdout: string }> {
  const startMs = performance.now();
  const { status, stdout, stderr } = await attempt([process.execPath, '--import', PROBE, ...words]);
  const seconds = (performance.now() - startMs) / 1000;
  if (status !== 0) throw new LabError(`${words.join(' ')} failed: ${stderr.trim()}`);
  const usage: NodeJS.ResourceUsage = JSON.parse(stderr.trim().split('\n').at(-1) as string);
  return { seconds, cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6, mib: usage.maxRSS / 1024, stdout };
}
