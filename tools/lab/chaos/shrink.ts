import { InputError } from '../../../protocol/errors.js';
import { parseScenario } from '../../scenario/scenario.js';
import { type ChaosFailure, playChaos } from './play.js';

export interface Finding {
  /** With the file's own keys. */
  readonly scenario: unknown;
  readonly failure: ChaosFailure;
}

const KEPT = ['name', 'description', 'seed'];

/** The value with one list item or one key taken out, in every way, the larger parts first. */
function* smaller(value: unknown): Generator<unknown> {
  if (typeof value !== 'object' || value === null) return;
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const rebuilt = (parts: [string, unknown][]): unknown =>
    Array.isArray(value) ? parts.map(([, item]) => item) : Object.fromEntries(parts);
  for (const [at, [key]] of entries.entries()) if (!KEPT.includes(key)) yield rebuilt(entries.toSpliced(at, 1));
  for (const [at, [key, item]] of entries.entries())
    for (const less of smaller(item)) yield rebuilt(entries.with(at, [key, less]));
}

async function failureOf(scenario: unknown): Promise<ChaosFailure | undefined> {
  try {
    return await playChaos(parseScenario(scenario));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Takes parts out for as long as the same invariant still breaks. */
export async function shrink(finding: Finding): Promise<Finding> {
  let best = finding;
  for (let shrunk = true; shrunk; ) {
    shrunk = false;
    let candidates = [...smaller(best.scenario)];
    for (let at = 0; at < candidates.length; ) {
      const failure = await failureOf(candidates[at]);
      if (failure?.invariant !== finding.failure.invariant) at++;
      else {
        best = { scenario: candidates[at], failure };
        candidates = [...smaller(best.scenario)];
        shrunk = true;
      }
    }
  }
  return best;
}
