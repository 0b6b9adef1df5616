/** The API's messages and methods, from `bonsai.proto`. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Service } from 'protobufjs';

export const MAX_API_MESSAGE_BYTES = 64 * 2 ** 20;

export interface Codec {
  encode(value: object): Buffer;
  decode(bytes: Buffer): object;
}

export interface Method {
  readonly path: string;
  readonly streams: boolean;
  readonly request: Codec;
  readonly reply: Codec;
}

export const PROTO_FILE = fileURLToPath(new URL('bonsai.proto', import.meta.url));
export const SERVICE_NAME = 'bonsai.api.Bonsai';

let loaded: Service | undefined;

/** At the first call, since a simulated lab makes none. */
function load(): Service {
  const protobuf: typeof import('protobufjs') = createRequire(import.meta.url)('protobufjs');
  return protobuf.loadSync(PROTO_FILE).lookupService(SERVICE_NAME);
}

function codec(service: Service, name: string): Codec {
  const type = service.lookupType(name);
  return {
    encode: (value) => type.encode(value).finish() as Buffer,
    decode: (bytes) => type.toObject(type.decode(bytes), { longs: Number, defaults: true }),
  };
}

/** `name` begins in lower case, as in the service's table. */
export function methodOf(name: string): Method {
  loaded ??= load();
  const method = loaded.methods[name[0].toUpperCase() + name.slice(1)];
  return {
    path: `/${SERVICE_NAME}/${method.name}`,
    streams: method.responseStream === true,
    request: codec(loaded, method.requestType),
    reply: codec(loaded, method.responseType),
  };
}
