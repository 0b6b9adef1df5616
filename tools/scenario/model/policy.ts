/** A VRF's policy, read plainly from how it is written. It shares no code with the routers' own. */

import { contains, hostPrefix, type Prefix, parseAddress, parsePrefix, versionOf } from '../../../protocol/address.js';
import { formatCommunity, parseCommunity, parseLargeCommunity } from '../../../protocol/bgp/communities.js';
import {
  formatExtendedCommunity,
  looksExtended,
  parseExtendedCommunity,
} from '../../../protocol/bgp/extended-community-text.js';
import { InputError } from '../../../protocol/errors.js';
import {
  parseRouteTarget,
  type RouteTarget,
  targetFromWords,
  targetToWords,
} from '../../../protocol/vpn-identifiers.js';
import type { Checker } from '../checker.js';

export type Keys = Readonly<Record<string, unknown>>;

export interface Attributes {
  readonly localPref: number;
  readonly asPath: readonly number[];
  /** 0 is IGP. */
  readonly origin: number;
  readonly med: number;
  /** Of every kind, and the route targets too, as `communityKey` writes them. */
  readonly communities: readonly string[];
  /** Before export it is a gateway, which differs from one runtime to the next, so no rule matches it. */
  readonly nextHop?: string;
}

export interface Route {
  readonly prefix: Prefix;
  /** The names that a rule's `source` knows it by. */
  readonly sources: readonly string[];
  readonly attributes: Attributes;
  /** Its family is vpnv4 or vpnv6, as on a session between PEs. */
  readonly inBackbone?: boolean;
}

/** With its named lists written out in it. */
interface Rule {
  readonly match: Keys;
  readonly action: string;
  readonly set: Keys;
}

const ORIGINS = ['igp', 'egp', 'incomplete'];
const TAGS = /^(add|remove)-(large-)?communities$/;
/** The converse of `targetKey`. Undefined for any other community. */
export const targetOf = (key: string): RouteTarget | undefined =>
  key.startsWith('extended') ? targetFromWords(...wordsOf(key)) : undefined;
export const isTarget = (key: string): boolean => targetOf(key) !== undefined;
const wordsOf = (key: string): [number, number] => key.split(/[ ,]/).slice(1).map(Number) as [number, number];
const isWellKnown = (key: string): boolean => key.startsWith('standard') && Number(key.split(' ')[1]) >= 0xffff0000;

const items = (value: unknown): string[] => [value ?? []].flat().map((item) => String(item).trim());

export const targetKey = (target: RouteTarget): string => `extended ${targetToWords(target)}`;

export function communityKey(text: string): string {
  if (looksExtended(text)) return `extended ${parseExtendedCommunity(text)}`;
  return text.split(':').length === 3 ? `large ${parseLargeCommunity(text)}` : `standard ${parseCommunity(text)}`;
}

/** The converse of `communityKey`. */
export function communityText(key: string): string {
  const [kind, value] = key.split(' ');
  if (kind === 'extended') return formatExtendedCommunity(wordsOf(key));
  return kind === 'large' ? value.replaceAll(',', ':') : formatCommunity(Number(value));
}

function keysOf(key: string, value: unknown): string[] {
  return items(value).map((text) => (key.endsWith('targets') ? targetKey(parseRouteTarget(text)) : communityKey(text)));
}

function inRange(range: string, prefix: Prefix): boolean {
  const outer = parsePrefix(range.replace(/^(permit|deny)\s+/, '').split(/\s/)[0]);
  const [least, most] = [/ ge\s+(\d+)/, / le\s+(\d+)/].map((pattern) => pattern.exec(range)?.[1]);
  const longest = Number(most ?? (least ? 128 : outer.length));
  return contains(outer, prefix) && prefix.length >= Number(least ?? 0) && prefix.length <= longest;
}

function isAmong(number: number, ranges: unknown): boolean {
  const bounds = items(ranges).map((text) => text.split('-').map(Number));
  return bounds.some(([least, most = least]) => number >= least && number <= most);
}

function fits(key: string, value: unknown, { prefix, sources, attributes, inBackbone }: Route): boolean {
  const { nextHop, asPath, communities } = attributes;
  switch (key) {
    case 'prefixes':
      return !(items(value).find((range) => inRange(range, prefix)) ?? 'deny').startsWith('deny');
    case 'family':
      return items(value).includes(`${inBackbone ? 'vpn' : 'ip'}v${versionOf(prefix.address)}`);
    case 'source':
      return items(value).some((name) => sources.includes(name));
    case 'as-path': {
      const plain = items(value)[0]
        .replace(/\[:(x?digit|alnum):\]/g, '0-9')
        .replace(/\[:(space|blank):\]/g, ' ');
      return new RegExp(plain.replaceAll('_', '(?:^|$| )')).test(asPath.join(' '));
    }
    case 'next-hops':
      return items(value).some((text) => {
        const range = text.includes('/') ? parsePrefix(text) : hostPrefix(parseAddress(text));
        return nextHop !== undefined && contains(range, hostPrefix(parseAddress(nextHop)));
      });
    case 'origin':
      return items(value).includes(ORIGINS[attributes.origin]);
    case 'attributes':
      throw new InputError("the proof cannot follow a VRF's policy that matches a plugin's attributes");
    case 'med':
      return isAmong(attributes.med, value);
    case 'local-pref':
      return isAmong(attributes.localPref, value);
    default:
      return keysOf(key, value).some((community) => communities.includes(community));
  }
}

function changedBy(old: Attributes, set: Keys): Attributes {
  const [added, removed] = ['add-', 'remove-'].map((verb) =>
    Object.entries(set).flatMap(([key, value]) =>
      key.startsWith(verb) && key !== 'remove-attributes' ? keysOf(key, value) : [],
    ),
  );
  const prepended = items(set.prepend).map((as) => as.split('.').reduce((high, low) => high * 0x10000 + +low, 0));
  const cleared = (key: string): boolean =>
    items(set['clear-communities']).includes(key.split(' ')[0]) && !isTarget(key);
  return {
    ...old,
    localPref: Number(set['local-pref'] ?? old.localPref),
    med: Number(set.med ?? old.med),
    origin: set.origin === undefined ? old.origin : ORIGINS.indexOf(String(set.origin)),
    asPath: [...prepended, ...old.asPath],
    communities: [...old.communities.filter((one) => !removed.includes(one) && !cleared(one)), ...added],
  };
}

/** `config` has the router's `policies` and lists. `within` are the named policies that are being read. */
function rulesOf(written: unknown, config: Keys, check: Checker, within: readonly string[] = []): Rule[] {
  const find = (section: string, what: string, name: unknown): unknown => {
    if (name === undefined) return undefined;
    check.oneOf(what, String(name), Object.keys(config[section] ?? {}));
    return (config[section] as Keys)[String(name)];
  };
  const given = (keys: Keys): Keys => Object.fromEntries(Object.entries(keys).filter(([, one]) => one !== undefined));
  return [written ?? []].flat().flatMap((item): Rule[] => {
    if (typeof item !== 'object') {
      if (within.includes(String(item))) throw check.error(`the policy ${item} would contain itself`);
      return rulesOf(find('policies', 'policy', item), config, check, [...within, String(item)]);
    }
    const { match = {}, action = 'accept', set = {} } = item as Partial<Rule>;
    const prefixes = find('prefix-lists', 'prefix list', match['prefix-list']) ?? match.prefixes;
    const [matched, removed] = [match['community-list'], set['remove-community-list']].map((name) =>
      find('community-lists', 'community list', name),
    );
    return [
      {
        match: given({ ...match, prefixes, 'prefix-list': undefined, 'community-list': matched }),
        action,
        set: given({ ...set, 'remove-community-list': removed }),
      },
    ];
  });
}

export class Policy {
  private readonly rules: readonly Rule[];

  /** It must have passed the schema. Throws InputError for a name that `config` lacks. */
  constructor(written: unknown, config: Keys, check: Checker) {
    this.rules = rulesOf(written, config, check);
  }

  get isEmpty(): boolean {
    return this.rules.length === 0;
  }

  /** It lets every route through, and changes nothing that decides where a route goes or whether it wins. */
  get onlyTags(): boolean {
    const tags = ({ action, set }: Rule): boolean =>
      action !== 'reject' && Object.keys(set).every((key) => TAGS.test(key));
    return this.rules.every(tags) && !this.added.some(isWellKnown);
  }

  /** Equal for two policies that route alike. */
  get key(): string {
    const sorted = (keys: Keys): unknown =>
      Object.entries(keys)
        .map(([key, one]) => [key, items(one)])
        .sort();
    if (this.isEmpty || this.onlyTags) return '';
    return JSON.stringify(this.rules.map(({ match, action, set }) => [sorted(match), action, sorted(set)]));
  }

  /** The communities and targets that some rule adds. */
  get added(): string[] {
    return this.rules.flatMap(({ set }) => changedBy(PLAIN, set).communities);
  }

  /** Some rule sets a local preference above the usual. */
  get raises(): boolean {
    return this.rules.some(({ set }) => changedBy(PLAIN, set).localPref > PLAIN.localPref);
  }

  /** Undefined if it is rejected. The changes are made to `onto`: an export policy sees a route before it has its targets. */
  apply(route: Route, onto = route.attributes): Attributes | undefined {
    let [seen, result] = [route, onto];
    for (const { match, action, set } of this.rules) {
      if (!Object.entries(match).every(([key, value]) => fits(key, value, seen))) continue;
      if (action === 'reject') return undefined;
      [seen, result] = [{ ...seen, attributes: changedBy(seen.attributes, set) }, changedBy(result, set)];
      if (action === 'accept') break;
    }
    return result;
  }

  /** For any router's configuration: the rules, and the community lists that they name. Those names begin with `owner`. */
  written(owner: string): { rules: Keys[]; lists: Keys } {
    const lists: Record<string, unknown> = {};
    const named = (keys: Keys, key: string): Keys | undefined => {
      if (Object.keys(keys).length === 0) return undefined;
      if (!(key in keys)) return keys;
      const name = `${owner}-${Object.keys(lists).length + 1}`;
      lists[name] = keys[key];
      return { ...keys, [key]: name };
    };
    const rules = this.rules.map(({ match, action, set }) => ({
      match: named(match, 'community-list'),
      action,
      set: named(set, 'remove-community-list'),
    }));
    return { rules, lists };
  }
}

/** Those of a static route. */
export const PLAIN: Attributes = { localPref: 100, asPath: [], origin: 0, med: 0, communities: [] };
