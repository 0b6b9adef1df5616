/** Keys that a scenario lays over the configurations that the lab writes. */

import * as z from 'zod';
import { configSchema } from '../../daemon/config/config.js';
import type { KeyPath } from '../../daemon/document/document.js';
import { named } from '../../daemon/document/values.js';
import { routerNames, type Topology } from '../topology/topology.js';
import type { Checker } from './checker.js';
import type { Vpn } from './vpn.js';

type Keys = Record<string, unknown>;

/** By router, or `*` for all of them. */
export const overridesSchema = named(z.record(z.string(), z.unknown()));
export type Overrides = ReadonlyMap<string, Keys>;

const isMap = (value: unknown): value is Keys => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Maps merge key by key. A map over a list goes over each of its items. Anything else replaces. */
function merge(base: unknown, over: unknown): unknown {
  if (Array.isArray(base) && isMap(over)) return base.map((item) => merge(item, over));
  if (!isMap(base) || !isMap(over)) return over;
  return { ...base, ...Object.fromEntries(Object.entries(over).map(([key, value]) => [key, merge(base[key], value)])) };
}

/** A VRF or a Two-Step section that the router lacks is not made by an override. */
export function overridden(config: Keys, router: string, overrides: Overrides): Keys {
  return ['*', router].reduce((base, key) => {
    if (!overrides.has(key)) return base;
    const { vrfs, 'two-step': twoStep, ...over } = overrides.get(key) as Keys;
    const held = Object.entries(isMap(vrfs) ? vrfs : {}).filter(([name]) => Object.hasOwn(base.vrfs as Keys, name));
    if (twoStep && base['two-step']) over['two-step'] = twoStep;
    return merge(base, { ...over, vrfs: Object.fromEntries(held) }) as Keys;
  }, config);
}

/** The place in an override that a key of the overridden configuration came from, if it did. */
function locate(over: unknown, [key, ...rest]: KeyPath): KeyPath | undefined {
  if (key === undefined) return [];
  if (isMap(over) && typeof key === 'number') return locate(over, rest);
  const within = Object.hasOwn(Object(over), key)
    ? locate((over as Record<PropertyKey, unknown>)[key], rest)
    : undefined;
  return within && [key, ...within];
}

/** Checks each router's keys and values, even in sections that it has under other designs only. */
export function checkOverrides(overrides: Overrides, vpns: readonly Vpn[], topology: Topology, at: Checker): void {
  const names = vpns.map(({ name }) => name);
  for (const [router, over] of overrides) {
    const check = at.at('overrides', router);
    check.oneOf('router', router, ['*', ...routerNames(topology)]);
    for (const name of isMap(over.vrfs) ? Object.keys(over.vrfs) : []) check.at('vrfs', name).oneOf('VPN', name, names);
  }
  checkOverriddenKeys(overrides, at);
}

const checked = new WeakSet<Keys>();

/** The part of `checkOverrides` that needs no lab. */
export function checkOverriddenKeys(overrides: Overrides, at: Checker): void {
  for (const [router, over] of overrides) {
    if (checked.has(over)) continue;
    at.at('overrides', router).derived(configSchema, merge({ neighbors: [{}] }, over), (path) => locate(over, path));
    checked.add(over);
  }
}
