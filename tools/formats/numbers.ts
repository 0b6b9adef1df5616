/** Numbers as spreadsheets write them, with either decimal mark and with thousands set apart. */
import { InputError } from '../../protocol/errors.js';

export type DecimalMark = '.' | ',';

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** 1.234 and 1,234 are each a little over one in some countries, and over a thousand in others. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

function valueWith(text: string, mark: DecimalMark): number | undefined {
  const [whole, ...fraction] = text.replace('\u2212', '-').split(mark);
  const grouped = /^[+-]?[1-9]\d{0,2}([.,'’\s]\d{3})+$/.test(whole);
  if (!grouped && /[.,]/.test(whole)) return undefined;
  const plain = [grouped ? whole.replace(/[.,'’\s]/g, '') : whole, ...fraction].join('.');
  return PLAIN.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : undefined;
}

/** The mark of the first number that can be read in only one way. */
export function decimalMarkOf(texts: Iterable<string>): DecimalMark | undefined {
  for (const text of texts) {
    const marks = (['.', ','] as const).filter((mark) => valueWith(text, mark) !== undefined);
    if (marks.length === 1) return marks[0];
  }
  return undefined;
}

/** Without a mark, a number that can be read in two ways is refused. */
export function parseNumber(text: string, mark: DecimalMark | undefined): number {
  if (!mark && EITHER.test(text)) {
    const [small, large] = [`${text}0`, text.replace(/[.,]/, '')];
    throw new InputError(`"${text}" can be read in two ways: write ${small} or ${large}`);
  }
  const value = valueWith(text, mark ?? '.');
  if (value !== undefined) return value;
  if (decimalMarkOf([text]))
    throw new InputError(`"${text}" has another decimal mark than the other numbers, "${mark}"`);
  throw new InputError(text === '' ? 'a number is missing' : `"${text}" is not a number`);
}
