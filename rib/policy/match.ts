/** What a rule, a condition or a filter may ask of a route. */
import { contains, hostPrefix, type Prefix, wordMask } from '../../protocol/address.js';
import { formatAsPath } from '../../protocol/bgp/as-path.js';
import { DEFAULT_LOCAL_PREF, type PathAttributes } from '../../protocol/bgp/attributes.js';
import {
  type ExtendedCommunity,
  type LargeCommunity,
  sameCommunity,
  targetsOf,
} from '../../protocol/bgp/communities.js';
import type { Family, FamilyName } from '../../protocol/bgp/families/families.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import { LOCAL_KINDS, type Source } from '../store/source.js';

/** Prefixes inside `prefix` whose length is from `shortest` to `longest`. In a list, the first that holds a prefix decides. */
export interface PrefixRange {
  readonly prefix: Prefix;
  readonly shortest: number;
  readonly longest: number;
  readonly deny?: boolean;
}

export interface NumberRange {
  readonly least: number;
  readonly most: number;
}

export interface CommunityList {
  readonly standard: readonly number[];
  readonly large: readonly LargeCommunity[];
  readonly extended: readonly ExtendedCommunity[];
}

/** `imported` is from the VPN table, and so from another PE or another VRF. */
export const SOURCE_NAMES = [...LOCAL_KINDS, 'local', 'ebgp', 'ibgp', 'imported'] as const;
export type SourceName = (typeof SOURCE_NAMES)[number];

/** Every key that is given must match; within a list, any one item. */
export interface Match {
  readonly prefixes?: readonly PrefixRange[];
  readonly families?: readonly FamilyName[];
  /** Kinds of route, or the addresses of the neighbours that sent them. */
  readonly sources?: readonly (SourceName | Prefix)[];
  readonly communities?: readonly number[];
  readonly largeCommunities?: readonly LargeCommunity[];
  readonly extendedCommunities?: readonly ExtendedCommunity[];
  readonly communityList?: CommunityList;
  readonly targets?: readonly RouteTarget[];
  /** A regular expression over the path's numbers, joined by spaces. */
  readonly asPath?: string;
  readonly nextHops?: readonly Prefix[];
  readonly origin?: readonly number[];
  readonly med?: readonly NumberRange[];
  readonly localPref?: readonly NumberRange[];
  /** A plugin's. The route must have each, with one of its values in hexadecimal if any is given. */
  readonly attributes?: readonly { readonly type: number; readonly values: readonly string[] }[];
}

/** A route, apart from its attributes. */
export interface Subject {
  readonly prefix: Prefix;
  readonly family: Family;
  readonly source: Source;
  readonly imported?: boolean;
}

/** As far as a path has such characters. */
const POSIX_CLASSES: Readonly<Record<string, string>> = {
  digit: '0-9',
  xdigit: '0-9',
  alnum: '0-9',
  space: ' ',
  blank: ' ',
  punct: ',{}()',
};

/** As on other routers, `_` stands for the edge of an AS number, and `[:digit:]` for its like. */
export function asPathPattern(text: string): RegExp {
  const plain = text.replace(/\[:(\w+):\]/g, (whole, name) => {
    if (!Object.hasOwn(POSIX_CLASSES, name)) throw new SyntaxError(`${whole} is not a class that a path can match`);
    return POSIX_CLASSES[name];
  });
  return new RegExp(plain.replaceAll('_', '(?:^|$|[ ,{}()])'));
}

/** Up to this many ranges, trying each is quicker than looking them up. */
const FEW_RANGES = 16;

export function prefixTest(ranges: readonly PrefixRange[]): (prefix: Prefix) => boolean {
  const holds = (range: PrefixRange, prefix: Prefix): boolean =>
    prefix.length >= range.shortest && prefix.length <= range.longest && contains(range.prefix, prefix);
  const permits = (range: PrefixRange | undefined): boolean => range !== undefined && !range.deny;
  if (ranges.length <= FEW_RANGES) {
    // The first word alone rules out most.
    const words = Int32Array.from(ranges, ({ prefix }) => prefix.address[0]);
    const masks = Int32Array.from(ranges, ({ prefix }) => wordMask(prefix.length));
    return (prefix) => {
      const word = prefix.address[0] | 0;
      for (let at = 0; at < words.length; at++)
        if (((word ^ words[at]) & masks[at]) === 0 && holds(ranges[at], prefix)) return permits(ranges[at]);
      return false;
    };
  }
  const places = new PrefixMap<number[]>();
  for (const [at, { prefix }] of ranges.entries()) places.get(prefix)?.push(at) ?? places.set(prefix, [at]);
  return (prefix) => {
    const covering = places.matchAll(prefix).flat();
    return permits(ranges[Math.min(...covering.filter((at) => holds(ranges[at], prefix)))]);
  };
}

function isFrom({ source, imported }: Subject, wanted: SourceName | Prefix): boolean {
  if (typeof wanted !== 'string') return source.protocol !== 'local' && contains(wanted, hostPrefix(source.address));
  if (imported || wanted === 'imported') return imported === true && wanted === 'imported';
  if (source.protocol === 'local') return wanted === 'local' || wanted === source.kind;
  return wanted === (source.external || source.confederate ? 'ebgp' : 'ibgp');
}

function sharesOne(wanted: readonly (readonly number[])[], held: readonly (readonly number[])[] = []): boolean {
  return wanted.some((one) => held.some((community) => sameCommunity(community, one)));
}

/** A `Match`, ready for use. It has two halves, because a run of routes shares its attributes. */
export class Matcher {
  /** If not, `fitsAttributes` is always true. */
  readonly readsAttributes: boolean;
  private readonly pattern: RegExp | undefined;
  private readonly hasPrefix: ((prefix: Prefix) => boolean) | undefined;

  constructor(private readonly match: Match = {}) {
    const { prefixes, families, sources, ...ofAttributes } = match;
    this.readsAttributes = Object.values(ofAttributes).some((wanted) => wanted !== undefined);
    this.pattern = match.asPath === undefined ? undefined : asPathPattern(match.asPath);
    this.hasPrefix = prefixes && prefixTest(prefixes);
  }

  fitsSubject(subject: Subject): boolean {
    const { families, sources } = this.match;
    if (families && !families.includes(subject.family.name)) return false;
    if (sources && !sources.some((wanted) => isFrom(subject, wanted))) return false;
    return this.hasPrefix?.(subject.prefix) ?? true;
  }

  fitsAttributes(attributes: PathAttributes): boolean {
    const { match } = this;
    const { communityList: list } = match;
    const {
      nextHop,
      communities = [],
      largeCommunities,
      extendedCommunities,
      med = 0,
      localPref = DEFAULT_LOCAL_PREF,
    } = attributes;
    const hasCommunity = (community: number): boolean => communities.includes(community);
    const tests = [
      match.communities?.some(hasCommunity),
      match.largeCommunities && sharesOne(match.largeCommunities, largeCommunities),
      match.extendedCommunities && sharesOne(match.extendedCommunities, extendedCommunities),
      list &&
        (list.standard.some(hasCommunity) ||
          sharesOne(list.large, largeCommunities) ||
          sharesOne(list.extended, extendedCommunities)),
      match.targets?.some((target) => targetsOf(extendedCommunities).includes(target)),
      match.nextHops?.some((range) => nextHop !== undefined && contains(range, hostPrefix(nextHop))),
      match.origin?.includes(attributes.origin),
      match.med?.some(({ least, most }) => med >= least && med <= most),
      match.localPref?.some(({ least, most }) => localPref >= least && localPref <= most),
      match.attributes?.every(({ type, values }) => {
        const held = attributes.unknown?.find((one) => one.type === type);
        return held !== undefined && (values.length === 0 || values.includes(held.value.toString('hex')));
      }),
      this.pattern?.test(formatAsPath(attributes.asPath)),
    ];
    return !tests.includes(false);
  }
}
