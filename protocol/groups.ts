/** The items that have each key, in their order. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    groups.get(key)?.push(item) ?? groups.set(key, [item]);
  }
  return groups;
}

/** The same, for items that have any number of keys. */
export function groupByEach<T, Key>(items: Iterable<T>, keysOf: (item: T) => Iterable<Key>): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items)
    for (const key of new Set(keysOf(item))) groups.get(key)?.push(item) ?? groups.set(key, [item]);
  return groups;
}

/** A Map or a WeakMap. */
interface Memory<Key, Value> extends Pick<Map<Key, Value>, 'get' | 'has'> {
  set(key: Key, value: Value): unknown;
}

/** The map's value for the key, which is found and put there the first time. */
export function remembered<Key, Value>(known: Memory<Key, Value>, key: Key, find: () => Value): Value {
  let value = known.get(key);
  if (value === undefined && !known.has(key)) {
    value = find();
    known.set(key, value);
  }
  return value as Value;
}

/** Whether they hold the very same items, in one order. */
export function identical(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}
