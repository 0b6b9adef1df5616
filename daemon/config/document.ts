/** Checks a YAML file against a schema. Every fault is given with its line, its key and its cause. */
import { closest, distance } from 'fastest-levenshtein';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { z } from 'zod';
import { InputError, messageOf } from '../../protocol/errors.js';

export type KeyPath = readonly PropertyKey[];

interface Fault {
  readonly path: KeyPath;
  readonly message: string;
  /** Point at the last key of the path, not at its value. */
  readonly atKey?: boolean;
}

const MOST_FAULTS_SHOWN = 10;
const MAX_ALIASES = 10_000;
const MAX_DEPTH = 32;
/** The YAML parser takes seconds for each megabyte, so larger files are first tried as JSON. */
const LARGE_TEXT = 2 ** 18;

/** `: did you mean X?`, or the choices if none is close. */
export function suggest(word: string, choices: readonly string[]): string {
  if (choices.length === 0) return '';
  const nearest = closest(word.toLowerCase(), [...choices]);
  if (distance(word.toLowerCase(), nearest) <= Math.max(2, word.length / 3)) return `: did you mean ${nearest}?`;
  return choices.length <= 12 ? `: the choices are ${choices.join(', ')}` : '';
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
      return issue.keys.map((key) => `unknown key${suggest(key, known)}`).join('\n');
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
    const wrongKind = (inner: z.core.$ZodIssue): boolean => inner.code === 'invalid_type' && inner.path.length === 0;
    const form = issue.errors.find((issues) => !issues.some(wrongKind)) ?? issue.errors[0];
    return form.flatMap((inner) => faultsOf(inner, path));
  }
  return [{ path, message: issue.message }];
}

function formatPath(path: KeyPath): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at > 0 ? '.' : ''}${String(key)}`)).join('');
}

/** A key with nothing after it counts as left out. */
function withoutNulls(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value ?? undefined;
  if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) return value.map((item) => withoutNulls(item, depth + 1));
  if (Object.hasOwn(value, '__proto__')) throw new Error('__proto__ cannot be a key');
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withoutNulls(item, depth + 1)]));
}

/** A file's contents, or a value that a program made, with the means to point into it. */
export class SourceDocument {
  private readonly lines = new LineCounter();
  private root: unknown;

  private constructor(
    readonly name: string,
    readonly text: string | undefined,
    public value: unknown,
  ) {}

  static ofValue(value: unknown, name: string): SourceDocument {
    return new SourceDocument(name, undefined, withoutNulls(value));
  }

  static ofText(text: string, name: string): SourceDocument {
    const document = new SourceDocument(name, text, undefined);
    try {
      document.value = withoutNulls(document.parseLargeJson(text) ?? document.parseYaml(text));
    } catch (error) {
      throw error instanceof InputError ? error : new InputError(`${name}: ${messageOf(error)}`);
    }
    if (document.value === undefined) throw new InputError(`${name}: the file is empty`);
    return document;
  }

  check<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
    const result = schema.safeParse(this.value, { error: explain });
    if (result.success) return result.data;
    const faults = result.error.issues.flatMap((issue) => faultsOf(issue));
    const lines = faults.slice(0, MOST_FAULTS_SHOWN).map((fault) => this.describe(fault));
    if (faults.length > lines.length) lines.push(`and ${faults.length - lines.length} more`);
    throw new InputError(lines.join('\n'));
  }

  /** An error about the value at a path of keys, as they are written in the file. */
  error(path: KeyPath, message: string): InputError {
    return new InputError(this.describe({ path, message }));
  }

  private parseLargeJson(text: string): unknown {
    try {
      return text.length > LARGE_TEXT ? JSON.parse(text) : undefined;
    } catch {
      return undefined;
    }
  }

  private parseYaml(text: string): unknown {
    const document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false, merge: true });
    const [error] = document.errors;
    if (error) throw new InputError(`${this.place(error.pos[0])} ${error.message}`);
    this.root = document.contents;
    return document.toJS({ maxAliasCount: MAX_ALIASES });
  }

  private place(offset: number): string {
    const { line, col } = this.lines.linePos(offset);
    return `${this.name}:${line}:${col}`;
  }

  private describe({ path, message, atKey }: Fault): string {
    const what = path.length > 0 ? `${formatPath(path)}: ${message}` : message;
    if (this.text === undefined) return `${this.name}: ${what}`;
    if (!this.root) this.parseYaml(this.text);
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
