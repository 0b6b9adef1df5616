/** The Internet's prefixes and the ASes that originate them, from a prefix-to-AS file or an MRT dump. */

import { readBytes } from '../../daemon/config/text-file.js';
import { asNumber } from '../../daemon/config/values.js';
import { parsePrefix } from '../../protocol/address.js';
import { InputError } from '../../protocol/errors.js';
import { warn } from '../cli/output.js';
import { isMrtDump, mrtOrigins, type Origin } from './mrt-origins.js';
import { readDataText } from './table.js';

function parseAs(text: string): number {
  const digits = text.replace(/^AS/i, '');
  // Nearly all are plain numbers, and the schema is slow over half a million.
  if (/^[1-9]\d{0,8}$/.test(digits)) return Number(digits);
  const { data } = asNumber.safeParse(digits);
  if (data === undefined) throw new InputError(`"${text}" is not an AS number`);
  return data;
}

/** pyasn's `PREFIX AS`, CAIDA's `ADDRESS LENGTH AS_AS`, or a prefix alone. */
function parseLine(line: string): Origin {
  const [first, ...rest] = line.split(/[\s,;|_{}"]+/).filter((cell) => cell !== '');
  const prefix = parsePrefix(first.includes('/') || rest.length === 0 ? first : `${first}/${rest.shift()}`);
  return { prefix, ases: rest.map(parseAs) };
}

export function parseOrigins(text: string, file: string): Origin[] {
  const origins: Origin[] = [];
  let first = true;
  for (const [at, line] of text.split('\n').entries()) {
    if (/^[\s,|_{}"]*([#;]|$)/.test(line)) continue;
    const heading = first && !/\d\.\d|::/.test(line);
    first = false;
    try {
      if (!heading) origins.push(parseLine(line));
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${file}:${at + 1}: ${error.message}`) : error;
    }
  }
  return origins;
}

export function readOrigins(file: string): Origin[] {
  const bytes = readBytes(file);
  const origins = isMrtDump(bytes) ? mrtOrigins(bytes, file, warn) : parseOrigins(readDataText(file), file);
  if (origins.length === 0) throw new InputError(`${file} holds no prefixes`);
  return origins;
}
