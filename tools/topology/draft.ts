/** A topology as one file format states it, before names are made distinct and gaps are filled. */
import { InputError } from '../../protocol/errors.js';
import type { LinkFigures } from './topology.js';

/** A line number, or a path of keys. */
export type Where = number | string;

export interface DraftNode {
  readonly where: Where;
  /** What links call it. */
  readonly id: string;
  readonly label?: string;
  readonly latitude?: number;
  readonly longitude?: number;
  readonly pop?: string;
}

export interface DraftLink extends Partial<LinkFigures> {
  readonly where: Where;
  readonly from: string;
  readonly to: string;
  /** It stands for one direction, and is paired with its opposite. */
  readonly directed?: boolean;
}

export interface DraftDemand {
  readonly where: Where;
  readonly from: string;
  readonly to: string;
  readonly mbps: number;
}

export interface Draft {
  /** Left out by formats that name nodes only in their links. */
  readonly nodes?: readonly DraftNode[];
  readonly links: readonly DraftLink[];
  readonly demands?: readonly DraftDemand[];
  readonly warnings?: readonly string[];
}

export interface TopologyFormat {
  readonly name: string;
  /** By its contents where they tell, since people rename files. */
  recognizes(text: string, file: string): boolean;
  /** Throws a `Fault`, or an `InputError` that names the file. */
  read(text: string, file: string): Draft;
}

export const LIMITS = { characters: 64 * 2 ** 20, nodes: 100_000, links: 1_000_000, nesting: 32 } as const;

/** Bad input, to which the reader adds the file's name. */
export class Fault extends Error {
  constructor(
    readonly where: Where | undefined,
    message: string,
  ) {
    super(message);
  }

  inFile(file: string): InputError {
    const place = typeof this.where === 'string' ? `: ${this.where}` : this.where ? `:${this.where}` : '';
    return new InputError(`${file}${place}: ${this.message}`);
  }
}

export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

export function isNumber(text: string): boolean {
  return /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
}

export function numberAt(where: Where, what: string, text: string): number {
  if (!isNumber(text)) throw new Fault(where, `the ${what} must be a number, not ${quoted(text)}`);
  return Number(text);
}

export function amountAt(where: Where, what: string, text: string): number {
  const value = numberAt(where, what, text);
  if (value < 0 || value > 1e15) throw new Fault(where, `the ${what} must be from 0 to 1e15, not ${text}`);
  return value;
}

export interface Line {
  readonly where: number;
  readonly text: string;
}

/** The lines that are neither blank nor `#` comments, trimmed. */
export function linesOf(text: string): Line[] {
  const lines = text.split('\n').map((line, at) => ({ where: at + 1, text: line.trim() }));
  return lines.filter((line) => line.text !== '' && !line.text.startsWith('#'));
}
