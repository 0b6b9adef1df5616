/**
 * The next hops that FIB entries share. A group may hold a backup, so that one change repairs all its entries:
 * prefix-independent convergence. What it has in use follows from what is lost, so it goes back when that returns.
 */
import type { NextHop, Protection } from '../protocol/next-hop.js';

const NO_HOPS: readonly NextHop[] = [];

/** Equal for equal lists, and small enough to be no object. */
function hashOf(hops: readonly NextHop[], seed: number): number {
  let hash = seed;
  for (const { address, label, labels, weight, interface: link } of hops) {
    const way = link ? link + address : address;
    hash = Math.imul(hash + weight, 0x01000193) ^ label ^ ((labels?.[0] ?? 0) << 10);
    for (let at = 0; at < way.length; at++) hash = Math.imul(hash, 0x01000193) ^ way.charCodeAt(at);
  }
  return hash & 0x3fffffff;
}

function sameHop(a: NextHop, b: NextHop): boolean {
  return (
    a.address === b.address &&
    a.label === b.label &&
    a.kind === b.kind &&
    a.weight === b.weight &&
    a.interface === b.interface &&
    !a.fromKernel === !b.fromKernel &&
    (a.labels === b.labels || a.labels?.join() === b.labels?.join())
  );
}

export function sameHops(a: readonly NextHop[], b: readonly NextHop[]): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (!sameHop(a[at], b[at])) return false;
  return true;
}

function isMadeOf({ primary, protection: own }: NextHopGroup, hops: readonly NextHop[], other?: Protection): boolean {
  if (!sameHops(primary, hops)) return false;
  if (!own || !other) return own === other;
  const sameRisks = (risks: readonly string[], hop: number): boolean =>
    risks.length === other.risks[hop].length && risks.every((risk, at) => risk === other.risks[hop][at]);
  return sameHops(own.backup, other.backup) && own.risks.every(sameRisks);
}

export class NextHopGroup {
  /** Those that packets take now. */
  hops: readonly NextHop[];
  /** How many entries have it. */
  references = 0;

  constructor(
    readonly number: number,
    readonly hash: number,
    /** The next group with the same hash. */
    public alike: NextHopGroup | undefined,
    /** Those that the decision chose. */
    readonly primary: readonly NextHop[],
    readonly protection?: Protection,
  ) {
    this.hops = primary;
  }

  /** Those that wait to take over. */
  get backup(): readonly NextHop[] {
    if (!this.protection) return NO_HOPS;
    const { backup } = this.protection;
    return backup.some(({ address }) => address === this.hops[0].address) ? [] : backup;
  }

  /** Returns whether its packets now go elsewhere. If everything is lost, they go as they did. */
  avoid(lost: ReadonlySet<string>): boolean {
    const { primary, protection } = this;
    if (!protection) return false;
    const survivors = (hops: readonly NextHop[], first: number): NextHop[] =>
      hops.filter((_, at) => !protection.risks[first + at].some((risk) => lost.has(risk)));
    let hops = survivors(primary, 0);
    if (hops.length === 0) hops = survivors(protection.backup, primary.length);
    // As the decision will have it, which then changes nothing.
    if (hops.length === 1) hops = [{ ...hops[0], weight: 1 }];
    if (hops.length === 0 || sameHops(hops, this.hops)) return false;
    this.hops = hops;
    return true;
  }
}

/** Numbers each distinct list of weighted next hops, from 1, so that a trie can hold it. Unused numbers are reused. */
export class NextHopGroups {
  /** @internal Rises with every write to a FIB that uses them, and with every repair, whether or not anything changes. */
  writes = 0;
  /** How many repairs have changed some group's next hops. */
  repairs = 0;
  private readonly byNumber: (NextHopGroup | undefined)[] = [undefined];
  private readonly byHash = new Map<number, NextHopGroup>();
  private readonly unused: number[] = [];
  /** Routes come in runs with the same next hops. */
  private last: NextHopGroup | undefined;
  private lost: ReadonlySet<string> = new Set();

  /** How many groups are in use. */
  get size(): number {
    return this.byNumber.length - 1 - this.unused.length;
  }

  /** The group's number. Give it back with `release`, once for each call. */
  acquire(hops: readonly NextHop[], protection?: Protection): number {
    const { last } = this;
    const group = last?.references && isMadeOf(last, hops, protection) ? last : this.intern(hops, protection);
    group.references++;
    this.last = group;
    return group.number;
  }

  /** @internal Whether some entry still has this very group. One that none has is no longer repaired. */
  holds(group: NextHopGroup): boolean {
    return this.byNumber[group.number] === group;
  }

  release(number: number): void {
    this.writes++;
    const group = this.byNumber[number];
    if (!group || --group.references > 0) return;
    this.byNumber[number] = undefined;
    this.unused.push(number);
    let before = this.byHash.get(group.hash) as NextHopGroup;
    if (before !== group) {
      while (before.alike !== group) before = before.alike as NextHopGroup;
      before.alike = group.alike;
    } else if (group.alike) this.byHash.set(group.hash, group.alike);
    else this.byHash.delete(group.hash);
  }

  /** @internal Undefined for 0. */
  get(group: number): NextHopGroup | undefined {
    return this.byNumber[group];
  }

  /** The group's next hops; none for 0. */
  hops(group: number): readonly NextHop[] {
    return this.get(group)?.hops ?? [];
  }

  /** @internal Takes all the risks that are lost now, and returns the groups that have changed their next hops for it. */
  repair(lost: ReadonlySet<string>): NextHopGroup[] {
    this.lost = lost;
    this.writes++;
    const changed = this.byNumber.filter((group): group is NextHopGroup => !!group?.avoid(lost));
    if (changed.length > 0) this.repairs++;
    return changed;
  }

  /** The next hop for a flow with this 32-bit hash. Each gets a share of the hashes in proportion to its weight. */
  pick(group: number, flowHash: number): NextHop | undefined {
    const hops = this.hops(group);
    let point = ((flowHash >>> 0) / 2 ** 32) * hops.reduce((sum, hop) => sum + hop.weight, 0);
    for (const hop of hops) {
      point -= hop.weight;
      if (point < 0) return hop;
    }
    return hops.at(-1);
  }

  private intern(hops: readonly NextHop[], protection: Protection | undefined): NextHopGroup {
    const hash = hashOf(hops, protection ? hashOf(protection.backup, 1) : 0);
    const first = this.byHash.get(hash);
    for (let group = first; group; group = group.alike) if (isMadeOf(group, hops, protection)) return group;
    const group = new NextHopGroup(this.unused.pop() ?? this.byNumber.length, hash, first, hops, protection);
    if (this.lost.size > 0) group.avoid(this.lost);
    this.byNumber[group.number] = group;
    this.byHash.set(hash, group);
    return group;
  }
}
