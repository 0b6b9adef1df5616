import { isMap, isNode, isScalar, isSeq, LineCounter } from 'yaml';
import type { z } from 'zod';
import { InputError, messageOf } from '../../protocol/errors.js';
import { suggest } from './names.js';
import { parsePlainYaml } from './plain-yaml.js';
import { readText } from './text-file.js';
import { composeYaml, MAX_DEPTH, TOO_DEEP, YamlFault } from './yaml-text.js';

export type KeyPath = readonly PropertyKey[];

interface Fault {
  readonly path: KeyPath;
  readonly message: string;
  /** Point at the last key of the path, not at its value. */
  readonly atKey?: boolean;
}

const MOST_FAULTS_SHOWN = 10;
const LONGEST_FAULT = 600;
const SMALL_TEXT = 2 ** 15;
/** The YAML parser takes seconds for each megabyte, so larger files are first tried as JSON and as plain YAML. */
const LARGE_TEXT = 2 ** 18;
/** In JSON beyond this size, a fault is given by its key alone: finding its line would take too long. */
const LARGEST_SEARCHED = 2 ** 21;
const SECRET_KEY = /^(password|secret|token)\b/;
/** A secret that a slip, such as a missing space, has made part of some other text. */
const STRAY_SECRET =
  /(\b(?:password|secret|token)(?=[:=]\S)|\b(?:password|secret|token)(?= )(?<=^[^"]*"[^"]*)).*?(?="(?: is |$)|$)/;

/** What FRR, BIRD and GoBGP call our keys, where the spelling is too far off for a suggestion. */
const OUR_KEYS = new Map([
  ['remote-as', 'as'],
  ['peer-as', 'as'],
  ['router-id', 'id'],
  ['neighbor-address', 'address'],
  ['update-source', 'local-address'],
  ['peer-group', 'group'],
  ['address-family', 'families'],
  ['afi-safis', 'families'],
  ['rr-client', 'route-reflector-client'],
  ['maximum-prefix', 'max-prefixes'],
  ['maximum-paths', 'multipath'],
  ['preserve-fw-state', 'preserve-forwarding-state'],
]);

function suggestKey(key: string, known: readonly string[]): string {
  return suggest(known.find((ours) => ours === OUR_KEYS.get(key)) ?? key, known);
}

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of keys',
  record: 'a map of keys',
};

function show(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object' && value !== null) return 'a map';
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined || issue.input === null) return 'a value is required';
  switch (issue.code) {
    case 'invalid_type':
      return `expected ${KINDS[issue.expected] ?? issue.expected}, not ${show(issue.input)}`;
    case 'invalid_value':
      return `${show(issue.input)} is not allowed here${suggest(String(issue.input), issue.values.map(String))}`;
    case 'too_small':
      if (issue.origin !== 'number') return issue.minimum === 1 ? 'it must not be empty' : undefined;
      return `${issue.input} is too small: it must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`;
    case 'too_big':
      return issue.origin === 'number' ? `${issue.input} is too large: it must be at most ${issue.maximum}` : undefined;
    case 'unrecognized_keys': {
      const known = Object.keys((issue.inst as z.ZodObject).shape);
      return issue.keys.map((key) => `unknown key${suggestKey(key, known)}`).join('\n');
    }
    default:
      return undefined;
  }
}

function faultsOf(issue: z.core.$ZodIssue, outer: KeyPath = []): Fault[] {
  const path = [...outer, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    return issue.message.split('\n').map((message, at) => ({ path: [...path, issue.keys[at]], message, atKey: true }));
  }
  if (issue.code === 'invalid_key') return [{ path, message: issue.issues[0].message, atKey: true }];
  if (issue.code === 'invalid_union' && issue.errors.length > 0) {
    // Of the forms that a value may take, the one of the right kind has the useful faults.
    const without = (...codes: string[]) =>
      issue.errors.find((issues) => !issues.some(({ code, path }) => codes.includes(code) && path.length === 0));
    const form = without('invalid_type', 'invalid_value') ?? without('invalid_type') ?? issue.errors[0];
    return form.flatMap((inner) => faultsOf(inner, path));
  }
  return [{ path, message: issue.message }];
}

function formatPath(path: KeyPath): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at > 0 ? '.' : ''}${String(key)}`)).join('');
}

function shortened(text: string): string {
  return text.length > LONGEST_FAULT ? `${text.slice(0, LONGEST_FAULT / 2)}...${text.slice(-LONGEST_FAULT / 2)}` : text;
}

/** A key with nothing after it counts as left out. */
function withoutNulls(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value ?? undefined;
  if (depth >= MAX_DEPTH) throw new Error(TOO_DEEP);
  if (Array.isArray(value)) return value.map((item) => withoutNulls(item, depth + 1));
  if (Object.hasOwn(value, '__proto__')) throw new Error('__proto__ cannot be a key');
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value)) copy[key] = withoutNulls((value as typeof copy)[key], depth + 1);
  return copy;
}

/** JSON just as a program writes it, as a lab does for its routers. It has no repeated key for the YAML parser to refuse. */
function parseWrittenJson(text: string): unknown {
  if (!text.startsWith('{"')) return undefined;
  try {
    const value = JSON.parse(text);
    return JSON.stringify(value) === text ? withoutNulls(value) : undefined;
  } catch {
    return undefined;
  }
}

/** A file's contents, or a value that a program made, with the means to point into it. */
export class SourceDocument {
  private readonly lines = new LineCounter();
  private root: unknown;
  private mayFindLines = true;

  private constructor(
    readonly name: string,
    readonly text: string | undefined,
    public value: unknown,
  ) {}

  static ofValue(value: unknown, name: string): SourceDocument {
    return new SourceDocument(name, undefined, withoutNulls(value));
  }

  /** For a value that has no nulls and will never be changed. It is not copied, so two documents may share their parts. */
  static ofConstant(value: unknown, name: string): SourceDocument {
    return new SourceDocument(name, undefined, value);
  }

  static ofFile(file: string): SourceDocument {
    return SourceDocument.ofText(readText(file), file);
  }

  static ofText(text: string, name: string): SourceDocument {
    const document = new SourceDocument(name, text, undefined);
    try {
      document.value = withoutNulls(document.parseQuickly(text) ?? document.parseYaml(text));
    } catch (error) {
      const place = error instanceof YamlFault ? document.place(error.offset) : `${name}:`;
      throw new InputError(`${place} ${messageOf(error)}`);
    }
    if (document.value === undefined) throw new InputError(`${name}: the file is empty`);
    return document;
  }

  /** What the file is meant to be, if its keys tell. */
  get kind(): 'config' | 'scenario' | undefined {
    const has = (key: string): boolean => Object.hasOwn(Object(this.value), key);
    if (has('topology')) return has('router') ? undefined : 'scenario';
    if (has('router')) return 'config';
    return has('vpns') && !has('vrfs') ? 'scenario' : undefined;
  }

  /** `value` may leave out parts that need no check. */
  check<Schema extends z.ZodType>(schema: Schema, value = this.value): z.output<Schema> {
    // Zod would compile a function for each kind of map, which pays only where there are many of them.
    const jitless = this.text !== undefined && this.text.length < SMALL_TEXT;
    const result = schema.safeParse(value, { error: explain, jitless });
    if (result.success) return result.data;
    // A fault is given its place in the whole.
    if (value !== this.value) this.check(schema);
    // It may be a key or a token that was given by mistake.
    if (this.text !== undefined && typeof this.value === 'string')
      throw this.error([], 'expected a map of keys, not text');
    throw this.errorOf(result.error.issues.flatMap((issue) => faultsOf(issue)));
  }

  /** Checks a value that was made from a part of the file. `locate` finds a fault's key there, if it is that part's. */
  checkDerived(schema: z.ZodType, value: unknown, locate: (path: KeyPath) => KeyPath | undefined): void {
    const issues = schema.safeParse(value, { error: explain }).error?.issues ?? [];
    const faults = issues
      .flatMap((issue) => faultsOf(issue))
      .flatMap((fault) => {
        const path = locate(fault.path);
        return path ? { ...fault, path } : [];
      });
    if (faults.length > 0) throw this.errorOf(faults);
  }

  /** An error about the value at a path of keys, as they are written in the file. */
  error(path: KeyPath, message: string): InputError {
    return new InputError(this.describe({ path, message }));
  }

  private errorOf(faults: readonly Fault[]): InputError {
    const lines = faults.slice(0, MOST_FAULTS_SHOWN).map((fault) => this.describe(fault));
    if (faults.length > lines.length) lines.push(`and ${faults.length - lines.length} more`);
    return new InputError(lines.join('\n'));
  }

  private parseQuickly(text: string): unknown {
    if (text.length <= LARGE_TEXT) return parseWrittenJson(text);
    try {
      const value = JSON.parse(text);
      this.mayFindLines = text.length <= LARGEST_SEARCHED;
      return value;
    } catch {
      return parsePlainYaml(text);
    }
  }

  private parseYaml(text: string): unknown {
    const document = composeYaml(text, this.lines);
    this.root = document.contents;
    return document.toJS({ maxAliasCount: -1 });
  }

  /** Whether YAML may have cut this key out of a secret, as it does in `{ password: one,two }`. */
  private maySpellSecret(path: KeyPath): boolean {
    type Keys = Record<PropertyKey, unknown> | undefined;
    const map = path.slice(0, -1).reduce((value: Keys, key) => value?.[key] as Keys, this.value as Keys);
    return map?.[path[path.length - 1]] === undefined && Object.keys(map ?? {}).some((key) => SECRET_KEY.test(key));
  }

  /** For a file of which only the values were read. */
  private findLines(): boolean {
    if (this.text === undefined || !this.mayFindLines) return false;
    this.mayFindLines = false;
    try {
      this.parseYaml(this.text);
      return true;
    } catch {
      return false;
    }
  }

  private place(offset: number): string {
    const { line, col } = this.lines.linePos(offset);
    return `${this.name}:${line}:${col}`;
  }

  private describe({ path, message, atKey }: Fault): string {
    const hidden = atKey && this.maySpellSecret(path);
    const keys = formatPath(hidden ? path.slice(0, -1) : path);
    const cause = hidden ? 'unknown key: if this is part of a secret, put the secret in quotes' : message;
    const parts = [keys, cause].filter(Boolean).map((part) => shortened(part.replace(STRAY_SECRET, '$1...')));
    const what = parts.join(': ');
    if (!this.root && !this.findLines()) return `${this.name}: ${what}`;
    let node = this.root;
    for (const [depth, key] of path.entries()) {
      let next: unknown;
      if (isSeq(node)) next = node.items[Number(key)];
      if (isMap(node)) {
        const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
        next = atKey && depth === path.length - 1 ? pair?.key : (pair?.value ?? pair?.key);
      }
      if (!next) break;
      node = next;
    }
    return `${this.place((isNode(node) && node.range?.[0]) || 0)} ${what}`;
  }
}
