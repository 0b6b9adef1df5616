/** A scenario's `timing`: what the routers' work costs in the simulator, and how long a failure takes to be acted on. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as z from 'zod';
import { type KeyPath, SourceDocument } from '../../daemon/document/document.js';
import { suggest } from '../../daemon/document/names.js';
import { kebabCase, name, named, section } from '../../daemon/document/values.js';
import { InputError } from '../../protocol/errors.js';
import { VENDOR_NAMES } from '../vendors/vendors.js';

export const PROFILES: readonly string[] = ['bonsai', ...VENDOR_NAMES];
/** For the scenarios that Bonsai writes. A failure is noticed as by BFD at 3 x 50 ms. */
export const USUAL_TIMING = { profile: 'bonsai', 'detect-ms': 150, 'spf-ms': 10 } as const;

const microseconds = z.number().min(0).max(1_000_000).optional();
const milliseconds = z.number().min(0).max(600_000).optional();

const costKeys = {
  routeInUs: microseconds,
  routeOutUs: microseconds,
  attributesUs: microseconds,
  messageUs: microseconds,
  fibUs: microseconds,
  detectMs: milliseconds,
  spfMs: milliseconds,
};
const ruleKeys = { profile: name.optional(), ...costKeys };

export type Costs = Readonly<Record<keyof typeof costKeys, number>>;
export type Profile = z.output<typeof profileSchema>;

/** As `bonsai bench calibrate` writes it. One written by hand may have the other keys too. */
const profileSchema = section({ ...costKeys, measured: z.record(z.string(), z.unknown()).optional() });
const FREE_WORK = { routeInUs: 0, routeOutUs: 0, attributesUs: 0, messageUs: 0, fibUs: 0 };

/** A name alone stands for `{ profile: NAME }`. */
function orProfile<T>(schema: z.ZodType<T, Record<string, unknown>>): z.ZodType<T> {
  const short = z.string().transform((profile): Record<string, unknown> => ({ profile }));
  return z.union([schema, short.pipe(schema)]);
}

const ruleSchema = orProfile(section(ruleKeys));
export const timingSchema = orProfile(
  section({ ...ruleKeys, reflectors: ruleSchema.optional(), routers: named(ruleSchema) }),
);

export interface TimingRule {
  /** With neither, it is for every router. */
  readonly router?: string;
  readonly reflectors?: boolean;
  readonly written: z.output<typeof ruleSchema>;
  readonly profile?: Profile;
  /** Where it was written. */
  readonly document: SourceDocument;
  readonly path: KeyPath;
}

/** A later rule goes over an earlier one. */
export type Timing = readonly TimingRule[];

export interface TimedRouter {
  readonly name: string;
  readonly reflector?: number;
}

function readProfile(profile: string, document: SourceDocument, path: KeyPath): Profile {
  const file = PROFILES.includes(profile)
    ? fileURLToPath(new URL(`profiles/${profile}.json`, import.meta.url))
    : resolve(dirname(document.name), profile);
  if (!existsSync(file))
    throw document.error(path, `"${profile}" is neither a profile nor a file${suggest(profile, PROFILES)}`);
  return SourceDocument.ofFile(file).check(profileSchema);
}

/** Reads the profiles. `at` is the section's place in the document. */
export function resolveTiming(timing: z.output<typeof timingSchema>, document: SourceDocument, at: KeyPath): Timing {
  const { reflectors, routers, ...all } = timing;
  const rule = (written: TimingRule['written'], ...keys: KeyPath): TimingRule => {
    const path = [...at, ...keys];
    const profile = written.profile === undefined ? undefined : readProfile(written.profile, document, path);
    return { written, profile, document, path };
  };
  return [
    rule(all),
    ...(reflectors ? [{ ...rule(reflectors, 'reflectors'), reflectors: true }] : []),
    ...[...routers].map(([router, written]) => ({ ...rule(written, 'routers', router), router })),
  ];
}

/** `--timing`: items such as `bonsai`, `detect-ms=50`, `reflectors=frr` and `routers.pe1.fib-us=20`, with commas between. */
function keysOfOption(text: string): object {
  type Keys = Record<string, unknown>;
  const keys: Keys = Object.create(null);
  for (const item of text.split(',').map((one) => one.trim())) {
    const [, key = 'profile', value] = /^(?:([^=]*)=)?(.*)$/s.exec(item) as RegExpExecArray;
    // A router's name may have dots in it.
    const [, ...parts] = /^(routers)\.(.+?)(?:\.(profile|[a-z-]+-[um]s))?$/.exec(key) ?? ['', ...key.split('.')];
    const path = parts.filter((part) => part !== undefined);
    if (path.length === (path[0] === 'routers' ? 2 : path[0] === 'reflectors' ? 1 : 0)) path.push('profile');
    if (path.includes('__proto__')) throw new InputError('--timing: __proto__ cannot be a key');
    const last = path.pop() as string;
    const within = path.reduce((map, part) => {
      if (typeof map[part] !== 'object') map[part] = Object.create(null);
      return map[part] as Keys;
    }, keys);
    within[last] = last !== 'profile' && value !== '' && !Number.isNaN(Number(value)) ? Number(value) : value;
  }
  return keys;
}

/** Lays `--timing`, or a value with the section's own keys, over a scenario's. After `none`, the scenario's is left out. */
export function withTiming(timing: Timing | undefined, option: string | object | undefined): Timing | undefined {
  if (option === undefined) return timing;
  if (option === 'none') return undefined;
  if (typeof option === 'string' && option.startsWith('none,')) return withTiming(undefined, option.slice(5));
  const document =
    typeof option === 'string' && option.startsWith('{')
      ? SourceDocument.ofText(option, '--timing')
      : SourceDocument.ofValue(typeof option === 'string' ? keysOfOption(option) : option, '--timing');
  return [...(timing ?? []), ...resolveTiming(document.check(timingSchema), document, [])];
}

export function rulesFor(timing: Timing, { name, reflector }: TimedRouter): Timing {
  return timing.filter(({ router = name, reflectors }) => router === name && (!reflectors || reflector !== undefined));
}

/** A profile replaces all the costs of work before it, and the keys beside it replace its own. */
export function costsOf(timing: Timing, router: TimedRouter): Costs {
  const costs = { ...FREE_WORK, detectMs: 0, spfMs: 0 };
  for (const { profile, written } of rulesFor(timing, router)) {
    const given: Partial<Costs> = { ...(profile && FREE_WORK), ...profile, ...written };
    for (const key of Object.keys(costs) as (keyof Costs)[]) costs[key] = given[key] ?? costs[key];
  }
  return costs;
}

/** What a simulation's times count. */
export function describeTiming(timing: Timing | undefined): string {
  if (!timing) return 'link delays only';
  const rules = timing.flatMap(({ router, reflectors, written }) => {
    const keys = Object.entries(written).map(([key, value]) => `${kebabCase(key)} ${value}`);
    const scope = router ?? (reflectors ? 'reflectors' : 'all routers');
    return keys.length > 0 ? `${scope}: ${keys.join(', ')}` : [];
  });
  return `link delays, capacities and routers' work${rules.length > 0 ? ` (${rules.join('; ')})` : ''}`;
}
