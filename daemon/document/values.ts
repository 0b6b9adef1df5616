/** The kinds of value that configurations and scenarios share. */
import * as z from 'zod';
import { formatAddress, type Prefix, parseAddress, parsePrefix } from '../../protocol/address.js';
import { parseEndpoint } from '../../protocol/endpoint.js';
import { InputError } from '../../protocol/errors.js';
import { remembered } from '../../protocol/groups.js';
import { parseRouteDistinguisher, parseRouteTarget } from '../../protocol/vpn-identifiers.js';

export function kebabCase(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** A map with fixed keys. They are camelCase here and kebab-case in the file, and any other is refused. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>>, Record<string, unknown>> {
  const names = new Map(Object.keys(shape).map((key) => [kebabCase(key), key]));
  const written = z.strictObject(Object.fromEntries([...names].map(([name, key]) => [name, shape[key]])));
  return written.transform((value) => {
    const renamed: Record<string, unknown> = {};
    for (const name in value) if (value[name] !== undefined) renamed[names.get(name) as string] = value[name];
    return renamed as z.output<z.ZodObject<Shape>>;
  });
}

/** Those of a `section`, as the file has them. */
export function keysOf(schema: z.ZodType): string[] {
  return Object.keys(((schema as z.ZodPipe).in as z.ZodObject).shape);
}

// Every router builds every schema at its start, so these are shared.
const textOrNumber = z.union([z.string(), z.number()]);
const integer = z.number().int();

/** Text that `parse` reads. A number is taken as its digits, so that the parser can say what is wrong with it. */
export function parsed<T>(parse: (text: string) => T): z.ZodType<T, string | number> {
  return textOrNumber.transform((input, context) => {
    try {
      return parse(String(input).trim());
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.issues.push({ code: 'custom', message: error.message, input });
      return z.NEVER;
    }
  });
}

/** One of some names, to which a plugin may add while the process runs. */
export function oneOfGrowing<Name extends string>(names: () => readonly Name[]): z.ZodType<Name, string> {
  const schema = z.string().check(({ value: input, issues }) => {
    const values = [...names()];
    if (!values.includes(input as Name)) issues.push({ code: 'invalid_value', values, input, continue: true });
  });
  return schema.meta({ enum: [...names()] }) as unknown as z.ZodType<Name, string>;
}

/** A list, which may be left out. */
export function list<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.array(item).default([]);
}

/** A list, or one item alone. */
export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.union([z.array(item), item.transform((one) => [one])]);
}

/** A map from names of the user's choosing, which may be left out. */
export function named<T>(item: z.ZodType<T>): z.ZodType<Map<string, T>> {
  return z
    .record(z.string().min(1), item)
    .default({})
    .transform((record) => new Map(Object.entries(record)));
}

export function parseAs(text: string): number {
  const parts = /^(?:(\d+)\.)?(\d+)$/.exec(text);
  const as = Number(parts?.[1] ?? 0) * 0x10000 + Number(parts?.[2]);
  if (!(as >= 1 && as < 2 ** 32) || (parts?.[1] !== undefined && Number(parts[2]) > 0xffff)) {
    throw new InputError(`"${text}" is not an AS number: write a number from 1 to 4294967295`);
  }
  return as;
}

function parseRouterId(text: string): number {
  const [id, ...rest] = parseAddress(text);
  if (rest.length > 0 || id === 0) throw new InputError(`"${text}" is not an id: write an IPv4 address but 0.0.0.0`);
  return id;
}

const MOST_SHARED_PREFIXES = 65_536;
const sharedPrefixes = new Map<string, Prefix>();

/** VPNs use the same private prefixes, and a simulation reads each again in its router's configuration. */
function sharedPrefix(text: string): Prefix {
  if (sharedPrefixes.size >= MOST_SHARED_PREFIXES) sharedPrefixes.clear();
  return remembered(sharedPrefixes, text, () => parsePrefix(text));
}

export const address = parsed(parseAddress);
/** An address in canonical text. */
export const addressText = parsed((text) => formatAddress(parseAddress(text)));
export const prefix = parsed(sharedPrefix);
export const endpoint = parsed(parseEndpoint);
export const routeTarget = parsed(parseRouteTarget);
export const routeDistinguisher = parsed(parseRouteDistinguisher);
export const routerId = parsed(parseRouterId);
// YAML reads 1.10 as the number 1.1, so a dotted AS must be quoted.
export const asNumber = textOrNumber
  .refine((as) => typeof as === 'string' || Number.isInteger(as), 'put a dotted AS in quotes')
  .pipe(parsed(parseAs));
export const name = parsed((text) => {
  if (text === '') throw new InputError('a name must not be empty');
  return text;
});

export function wholeNumber(lowest: number, highest = 2 ** 32 - 1): z.ZodNumber {
  return integer.check(z.gte(lowest), z.lte(highest));
}
