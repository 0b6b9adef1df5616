/** Where the API listens, and what guards it. */
import * as z from 'zod';
import { parsed, section } from '../document/values.js';
import { type ApiAddress, DEFAULT_API_ADDRESS, isLocal, parseApiAddress } from './api-address.js';

/** The files are named as they were written: from the configuration's own folder. */
export interface ApiConfig {
  readonly listen: ApiAddress;
  readonly tls?: { readonly certificateFile: string; readonly keyFile: string };
  readonly tokenFile?: string;
}

const file = z.string({ error: "write a file's name" }).min(1);

export const apiSchema: z.ZodType<ApiConfig> = section({
  listen: parsed(parseApiAddress).prefault(DEFAULT_API_ADDRESS),
  tls: section({ certificateFile: file, keyFile: file }).optional(),
  tokenFile: file.optional(),
})
  .refine(({ listen, tls, tokenFile }) => isLocal(listen) || (tls && tokenFile), {
    path: ['listen'],
    message: 'whoever reaches this address would control the router: set `tls` and `token-file`, or listen on loopback',
  })
  .refine(({ listen, tls, tokenFile }) => !('path' in listen && (tls || tokenFile)), {
    path: ['listen'],
    message: 'only its owner can open a Unix socket: `tls` and `token-file` are for ADDRESS:PORT',
  })
  .prefault({});
