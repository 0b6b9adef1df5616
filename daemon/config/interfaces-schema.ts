/** The `interfaces` section: the addresses that the router gives its own links. */
import * as z from 'zod';
import { formatAddress, parseAddress } from '../../protocol/address.js';
import { InputError } from '../../protocol/errors.js';
import type { SourceDocument } from '../document/document.js';
import { named, oneOrMore, parsed, section, wholeNumber } from '../document/values.js';
import { interfaceName } from './route-schema.js';

const LEAST_IPV6_MTU = 1280;

export interface InterfaceConfig {
  /** As ADDRESS/LENGTH, in canonical text. */
  readonly addresses: readonly string[];
  readonly mtu?: number;
}

function parseInterfaceAddress(text: string): string {
  const [, host, length] = /^([^/]+)\/(\d+)$/.exec(text) ?? [];
  if (!host) throw new InputError(`"${text}" lacks its subnet's length: write ADDRESS/LENGTH, such as 192.0.2.1/24`);
  const address = parseAddress(host);
  const bits = 32 * address.length;
  if (Number(length) < 1 || Number(length) > bits) throw new InputError(`"${text}" needs a length from 1 to ${bits}`);
  return `${formatAddress(address)}/${Number(length)}`;
}

const addresses = oneOrMore(parsed(parseInterfaceAddress));

export const interfacesSchema = named<InterfaceConfig>(
  z.union([
    addresses.transform((list) => ({ addresses: list })),
    section({ addresses: addresses.default([]), mtu: wholeNumber(68, 65535).optional() }),
  ]),
);

export function checkInterfaces(interfaces: ReadonlyMap<string, InterfaceConfig>, document: SourceDocument): void {
  for (const [name, { addresses: own, mtu = LEAST_IPV6_MTU }] of interfaces) {
    const fault = name !== 'lo' && interfaceName.safeParse(name).error?.issues[0].message;
    if (fault) throw document.error(['interfaces', name], fault);
    if (mtu < LEAST_IPV6_MTU && own.some((address) => address.includes(':')))
      throw document.error(['interfaces', name, 'mtu'], `IPv6 needs at least ${LEAST_IPV6_MTU}`);
  }
}
