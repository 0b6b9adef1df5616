/** Import and export rules, and the lists that they name, as they are written. */

import { setFlagsFromString } from 'node:v8';
import * as z from 'zod';
import { type Prefix, parsePrefix } from '../../protocol/address.js';
import { ORIGINS } from '../../protocol/bgp/attributes.js';
import {
  type ExtendedCommunity,
  parseCommunity,
  parseLargeCommunity,
  targetsOf,
  withTargets,
} from '../../protocol/bgp/communities.js';
import { definedAttribute, parseDefinedAttribute } from '../../protocol/bgp/definitions.js';
import { looksExtended, parseExtendedCommunity } from '../../protocol/bgp/extended-community-text.js';
import { FAMILIES, FAMILY_NAMES } from '../../protocol/bgp/families/families.js';
import { InputError, messageOf } from '../../protocol/errors.js';
import { type Changes, COMMUNITY_KINDS } from '../../rib/policy/changes.js';
import {
  asPathPattern,
  type CommunityList,
  type NumberRange,
  type PrefixRange,
  SOURCE_NAMES,
  type SourceName,
} from '../../rib/policy/match.js';
import { suggest } from '../document/names.js';
import {
  address,
  asNumber,
  oneOfGrowing,
  oneOrMore,
  parsed,
  routeTarget,
  section,
  wholeNumber,
} from '../document/values.js';

/** `10.0.0.0/8` is that prefix alone; `10.0.0.0/8 ge 16 le 24` is those inside it with such lengths. */
function parsePrefixRange(text: string): PrefixRange {
  const parts = /^(?:(permit|deny)\s+)?(\S+)(?:\s+ge\s+(\d+))?(?:\s+le\s+(\d+))?$/.exec(text);
  if (!parts) throw new InputError(`"${text}" is not a prefix range: write 10.0.0.0/8 or 10.0.0.0/8 ge 16 le 24`);
  const [, verdict, written, least, most] = parts;
  const prefix = parsePrefix(written);
  const bits = 32 * prefix.address.length;
  const shortest = Number(least ?? prefix.length);
  const longest = Number(most ?? (least ? bits : prefix.length));
  if (shortest < prefix.length || longest < shortest || longest > bits) {
    throw new InputError(`"${text}" matches nothing: the lengths must rise from ${prefix.length} to at most ${bits}`);
  }
  return { prefix, shortest, longest, ...(verdict === 'deny' && { deny: true }) };
}

export function parseAsPathPattern(text: string): string {
  // A pattern such as `^([0-9]+_?)+$` would otherwise backtrack for minutes. V8 then matches in linear time. The flag is
  // set no sooner, because V8 takes no saved bytecode afterwards.
  setFlagsFromString('--enable-experimental-regexp-engine-on-excessive-backtracks');
  try {
    asPathPattern(text);
    return text;
  } catch (error) {
    throw new InputError(messageOf(error));
  }
}

export function parseHostOrPrefix(text: string): Prefix {
  return parsePrefix(text.includes('/') ? text : `${text}/${/:/.test(text) ? 128 : 32}`);
}

export function parseNumberRange(text: string): NumberRange {
  const [, first, last = first] = /^(\d+)(?:\s*-\s*(\d+))?$/.exec(text) ?? [];
  const [least, most] = [Number(first), Number(last)];
  if (least <= most && most < 2 ** 32) return { least, most };
  throw new InputError(`"${text}" is not a number or a range: write 100, or 100-200`);
}

function parseSource(text: string): SourceName | Prefix {
  if (/[.:]/.test(text)) return parseHostOrPrefix(text);
  const name = SOURCE_NAMES.find((known) => known === text);
  if (name) return name;
  throw new InputError(`"${text}" is not a neighbour's address or a kind of route${suggest(text, SOURCE_NAMES)}`);
}

/** A community of any kind, told apart by its form. */
export function parseAnyCommunity(text: string): CommunityList {
  const none = { standard: [], large: [], extended: [] };
  if (looksExtended(text)) return { ...none, extended: [parseExtendedCommunity(text)] };
  if (text.split(':').length === 3) return { ...none, large: [parseLargeCommunity(text)] };
  return { ...none, standard: [parseCommunity(text)] };
}

export function joinCommunityLists(lists: readonly CommunityList[]): CommunityList {
  return {
    standard: lists.flatMap(({ standard }) => standard),
    large: lists.flatMap(({ large }) => large),
    extended: lists.flatMap(({ extended }) => extended),
  };
}

/** `set` with the list's communities added or removed too. Route targets go under their own key, where RT constraint sees them. */
export function withCommunities(
  set: Changes,
  verb: 'add' | 'remove',
  { standard, large, extended }: CommunityList,
): Changes {
  const lists = {
    [`${verb}Communities`]: standard,
    [`${verb}LargeCommunities`]: large,
    [`${verb}ExtendedCommunities`]: withTargets(extended, []),
    [`${verb}Targets`]: targetsOf(extended),
  };
  const joined = Object.entries(lists).flatMap(([key, more]) => {
    return more.length > 0 ? [[key, [...((set[key as keyof Changes] as unknown[]) ?? []), ...more]]] : [];
  });
  return { ...set, ...Object.fromEntries(joined) };
}

const hostOrPrefix = parsed(parseHostOrPrefix);
const communities = oneOrMore(parsed(parseCommunity)).optional();
const largeCommunities = oneOrMore(parsed(parseLargeCommunity)).optional();
const extendedCommunities = oneOrMore(parsed(parseExtendedCommunity)).optional();
const targets = oneOrMore(routeTarget).optional();
const numbers = oneOrMore(parsed(parseNumberRange)).optional();
const origin = z.enum(ORIGINS).transform((name) => ORIGINS.indexOf(name));
/** Of an item in `policies`, `prefix-lists` or `community-lists`. */
const reference = z.union([z.string().min(1), z.number().transform(String)]);

/** A map by the names of attributes that a plugin defines. */
function byAttribute<Written, Item>(
  written: z.ZodType<Written>,
  read: (name: string, value: Written) => Item,
): z.ZodType<Item[]> {
  return z.record(z.string(), written).transform((record, { issues }) =>
    Object.entries(record).flatMap(([name, input]) => {
      try {
        return [read(name, input)];
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        issues.push({ code: 'custom', message: error.message, input, path: [name] });
        return [];
      }
    }),
  );
}

const hexOf = (name: string, text: string): string => parseDefinedAttribute(name, text).value.toString('hex');

export const prefixListSchema = oneOrMore(parsed(parsePrefixRange));
export const communityListSchema = oneOrMore(parsed(parseAnyCommunity)).transform(joinCommunityLists);

export const matchSchema = section({
  prefixes: prefixListSchema.optional(),
  prefixList: reference.optional(),
  family: oneOrMore(oneOfGrowing(() => FAMILY_NAMES.filter((name) => !FAMILIES[name].stacks))).optional(),
  source: oneOrMore(parsed(parseSource)).optional(),
  communities,
  largeCommunities,
  extendedCommunities,
  communityList: reference.optional(),
  targets,
  asPath: parsed(parseAsPathPattern).optional(),
  nextHops: oneOrMore(hostOrPrefix).optional(),
  origin: oneOrMore(origin).optional(),
  med: numbers,
  localPref: numbers,
  attributes: byAttribute(oneOrMore(parsed(String)), (name, texts) => ({
    type: definedAttribute(name).type,
    values: texts.map((text) => hexOf(name, text)),
  })).optional(),
}).refine(({ prefixes, prefixList }) => !prefixes || prefixList === undefined, {
  path: ['prefix-list'],
  message: 'give prefixes or a prefix-list, not both',
});

const extendedList = (extended: readonly ExtendedCommunity[] = []): CommunityList => ({
  standard: [],
  large: [],
  extended,
});

export const changesSchema = section({
  localPref: wholeNumber(0).optional(),
  med: wholeNumber(0).optional(),
  origin: origin.optional(),
  nextHop: address.optional(),
  prepend: oneOrMore(asNumber).optional(),
  clearCommunities: oneOrMore(z.enum(COMMUNITY_KINDS)).optional(),
  addCommunities: communities,
  removeCommunities: communities,
  addLargeCommunities: largeCommunities,
  removeLargeCommunities: largeCommunities,
  addExtendedCommunities: extendedCommunities,
  removeExtendedCommunities: extendedCommunities,
  removeCommunityList: reference.optional(),
  addTargets: targets,
  removeTargets: targets,
  attributes: byAttribute(parsed(String), (name, text) => ({
    type: definedAttribute(name).type,
    value: hexOf(name, text),
  })).optional(),
  removeAttributes: oneOrMore(parsed((name) => definedAttribute(name).type)).optional(),
}).transform(({ addExtendedCommunities: added, removeExtendedCommunities: removed, removeCommunityList, ...set }) => ({
  ...withCommunities(withCommunities(set, 'add', extendedList(added)), 'remove', extendedList(removed)),
  removeCommunityList,
}));

export const ruleSchema = section({
  match: matchSchema.optional(),
  action: z.enum(['accept', 'reject', 'continue']).default('accept'),
  set: changesSchema.optional(),
})
  .refine(({ action, set }) => action !== 'reject' || !set, 'a rule that rejects cannot also set attributes')
  .refine(
    ({ action, set }) => action !== 'continue' || set,
    'a rule that continues has no effect unless it sets something',
  );

/** Rules, and the names of policies whose rules stand in their place. */
export const policySchema = oneOrMore(z.union([z.string().min(1), z.number().transform(String), ruleSchema]));

/** The attributes of a route that the router makes, beside its other keys. */
export const attributeKeys = {
  localPref: wholeNumber(0).optional(),
  med: wholeNumber(0).optional(),
  origin: origin.optional(),
  asPath: oneOrMore(asNumber).optional(),
  communities: communityListSchema.optional(),
};

type WrittenAttributes = z.output<z.ZodObject<typeof attributeKeys>>;

export function withAttributes<Keys extends WrittenAttributes>(
  written: Keys,
): Omit<Keys, keyof WrittenAttributes> & { attributes?: Changes } {
  const { localPref, med, origin, asPath: prepend, communities, ...rest } = written;
  if ([localPref, med, origin, prepend, communities].every((value) => value === undefined)) return rest;
  return {
    ...rest,
    attributes: withCommunities({ localPref, med, origin, prepend }, 'add', communities ?? extendedList()),
  };
}
