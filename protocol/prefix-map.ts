import { type Address, type Prefix, wordMask } from './address.js';

type Key = number | string;

function keyOf(address: Address, length: number): Key {
  if (address.length === 1) return address[0] & wordMask(length);
  return address.map((word, at) => word & wordMask(length - 32 * at)).join();
}

interface Level<T> {
  readonly words: number;
  readonly length: number;
  readonly values: Map<Key, T>;
}

/** A map from prefixes of both versions to values, with one hash for each length. For filters, not for whole tables. */
export class PrefixMap<T> {
  /** Longest first. */
  private levels: readonly Level<T>[] = [];

  static of(prefixes: Iterable<Prefix>): PrefixMap<Prefix> {
    const map = new PrefixMap<Prefix>();
    for (const prefix of prefixes) map.set(prefix, prefix);
    return map;
  }

  get size(): number {
    return this.levels.reduce((sum, level) => sum + level.values.size, 0);
  }

  get(prefix: Prefix): T | undefined {
    return this.levelOf(prefix)?.values.get(keyOf(prefix.address, prefix.length));
  }

  set(prefix: Prefix, value: T): void {
    let level = this.levelOf(prefix);
    if (!level) {
      level = { words: prefix.address.length, length: prefix.length, values: new Map() };
      this.levels = this.levels.concat(level).sort((a, b) => b.length - a.length);
    }
    level.values.set(keyOf(prefix.address, prefix.length), value);
  }

  delete(prefix: Prefix): boolean {
    return this.levelOf(prefix)?.values.delete(keyOf(prefix.address, prefix.length)) ?? false;
  }

  /** The value of the longest prefix that holds the address and has at most `maxLength` bits. */
  match(address: Address, maxLength = 128): T | undefined {
    for (const { words, length, values } of this.levels) {
      if (words !== address.length || length > maxLength) continue;
      const value = values.get(keyOf(address, length));
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** The values of the prefix itself and of all that hold it, longest first. */
  matchAll({ address, length: maxLength }: Prefix): T[] {
    const found: T[] = [];
    for (const { words, length, values } of this.levels) {
      const value = words === address.length && length <= maxLength ? values.get(keyOf(address, length)) : undefined;
      if (value !== undefined) found.push(value);
    }
    return found;
  }

  /** True if the prefix equals one in the map or lies inside one. */
  covers(prefix: Prefix): boolean {
    return this.match(prefix.address, prefix.length) !== undefined;
  }

  /** True if the prefix lies inside a shorter one in the map. */
  coversStrictly(prefix: Prefix): boolean {
    return this.match(prefix.address, prefix.length - 1) !== undefined;
  }

  *values(): Generator<T> {
    for (const level of this.levels) yield* level.values.values();
  }

  private levelOf({ address, length }: Prefix): Level<T> | undefined {
    for (const level of this.levels) if (level.length === length && level.words === address.length) return level;
    return undefined;
  }
}
