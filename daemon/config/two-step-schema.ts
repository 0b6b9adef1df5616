/** Two-Step's settings, as they are written. */
import { createSecretKey } from 'node:crypto';
import * as z from 'zod';
import { isLoopback, parseAddress } from '../../protocol/address.js';
import { isWildcard } from '../../protocol/endpoint.js';
import type { Secret } from '../../protocol/two-step/authentication.js';
import { endpoint, list, section, wholeNumber } from '../document/values.js';
import { bfdKeySchema } from './bfd-schema.js';

export const MAX_LIFETIME_S = 86_400;
const MIN_SECRET_BYTES = 16;

function faultOfSecrets(written: readonly unknown[]): string | undefined {
  if (written.length < 1 || written.length > 2) return 'give one secret, or two while the key changes';
  if (written.some((text) => typeof text !== 'string')) return 'a secret is text: put it in quotes';
  if (written.every((text) => Buffer.byteLength(text as string) >= MIN_SECRET_BYTES)) return undefined;
  return `a secret needs at least ${MIN_SECRET_BYTES} bytes: \`openssl rand -hex 32\` makes a good one`;
}

/** It is checked by hand, because the usual errors quote the value. */
const secrets = z.unknown().transform((input, context): Secret[] => {
  const written: unknown[] = Array.isArray(input) ? input : [input];
  const message = faultOfSecrets(written);
  if (!message) return written.map((text) => createSecretKey(text as string, 'utf8'));
  context.issues.push({ code: 'custom', message, input: '' });
  return z.NEVER;
});

export const twoStepSchema = section({
  listen: endpoint,
  /** Where other PEs reach this one, if not at `listen`. */
  advertise: endpoint.optional(),
  tracker: z.enum(['flood', 'bgp']).default('flood'),
  seeds: list(endpoint),
  secret: secrets.default([]),
  insecure: z.boolean().default(false),
  gateway: z.boolean().default(false),
  idleMs: wholeNumber(1, 60_000).default(1000),
  lifetimeS: z.number().min(1).max(MAX_LIFETIME_S).default(90),
  checkS: z.number().min(1).max(86_400).default(60),
  maxConnections: wholeNumber(1, 65_535).default(512),
  bfd: bfdKeySchema.optional(),
})
  .refine(({ listen, advertise }) => !isWildcard((advertise ?? listen).address), {
    path: ['listen'],
    message: 'other PEs cannot connect to this address: listen on a single one, or add `advertise`',
  })
  .refine(({ listen, secret, insecure }) => secret.length > 0 || insecure || isLoopback(parseAddress(listen.address)), {
    path: ['listen'],
    message: 'whoever reaches this address could add routes: set `secret`, listen on loopback, or say `insecure: true`',
  })
  .refine(({ secret, insecure }) => secret.length === 0 || !insecure, {
    path: ['insecure'],
    message: 'with a secret every frame is authenticated: remove one of the two',
  })
  .refine(({ tracker, seeds }) => tracker === 'flood' || seeds.length === 0, {
    path: ['seeds'],
    message: 'with `tracker: bgp` the PEs find each other through BGP: remove the seeds',
  });

export type TwoStepConfig = z.output<typeof twoStepSchema>;

/** How BGP knows the routes that a gateway takes from Two-Step. */
export const TWO_STEP_GATEWAY = { protocol: 'two-step', clusterId: 0xfffffffe };
