/** A VPN's virtual prefixes, as they are written. */
import * as z from 'zod';
import { autoKeepSchema } from '../../daemon/config/table-policies/crio.js';
import { list, name, named, oneOrMore, prefix, section } from '../../daemon/document/values.js';
import { formatPrefix, parsePrefix } from '../../protocol/address.js';
import type { Checker } from './checker.js';

const serverKeys = {
  /** The servers of each. If they are left out, the lab plans them. */
  virtualPrefixes: z
    .record(prefix.transform(formatPrefix), oneOrMore(name))
    .transform((record) => Object.entries(record).map(([text, servers]) => ({ prefix: parsePrefix(text), servers })))
    .optional(),
  /** The prefixes that each PE reaches directly. */
  keep: named(list(prefix)),
};
const viewSchema = section(serverKeys);

export const crioPlanSchema = section({
  ...serverKeys,
  /** A plan for each view, by one of its PEs. The keys above are for any other view. */
  views: named(viewSchema).optional(),
  /** Each PE chooses further ones itself, from its traffic. */
  autoKeep: autoKeepSchema.optional(),
});

export type Servers = z.output<typeof viewSchema>;
export type CrioPlan = z.output<typeof crioPlanSchema>;

export function checkCrioPlan({ virtualPrefixes = [], keep, views }: CrioPlan, check: Checker): void {
  for (const virtual of virtualPrefixes) {
    for (const server of virtual.servers) check.at('virtual-prefixes', formatPrefix(virtual.prefix)).pe(server);
  }
  for (const pe of keep.keys()) check.at('keep', pe).pe(pe);
  for (const [pe, plan] of views ?? []) {
    check.at('views', pe).pe(pe);
    checkCrioPlan(plan, check.at('views', pe));
  }
}

export function hasServers({ virtualPrefixes, views }: Partial<CrioPlan> = {}): boolean {
  return Boolean(virtualPrefixes || views?.size);
}
