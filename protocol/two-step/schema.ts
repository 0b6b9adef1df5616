/** The messages of `two-step.proto`, to and from bytes. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Root, Type } from 'protobufjs';
import { messageOf } from '../errors.js';

/** A fault that ends a Two-Step connection. */
export class TwoStepError extends Error {
  override name = 'TwoStepError';
}

export interface Codec<Message> {
  encode(message: Message): Buffer;
  /** Throws TwoStepError. Byte fields are views of `bytes`. */
  decode(bytes: Buffer): Message;
}

const NO_BYTES = Buffer.alloc(0);
const PLAIN = { longs: Number, defaults: true };

function load(): Root {
  const protobuf: typeof import('protobufjs') = createRequire(import.meta.url)('protobufjs');
  const root = protobuf.loadSync(fileURLToPath(new URL('two-step.proto', import.meta.url)));
  // Left alone, `toObject` allocates an empty buffer as the default of every bytes field, even of one that is present.
  const util = { ...protobuf.util, newBuffer: () => NO_BYTES };
  for (const name of ['Open', 'Record', 'Mappings']) {
    const type = root.lookupType(`bonsai.twostep.${name}`);
    const types = type.fieldsArray.map((field) => field.resolve().resolvedType);
    type.setup().toObject = protobuf.converter.toObject(type)({ types, util }) as Type['toObject'];
  }
  return root;
}

let loaded: Root | undefined;

/** The library and the file are loaded at the first message, since most routers never see one. */
function lookUp(name: string): Type {
  loaded ??= load();
  return loaded.lookupType(`bonsai.twostep.${name}`);
}

export function codecOf<Message extends object>(name: string): Codec<Message> {
  let type: Type | undefined;
  return {
    encode: (message) => {
      type ??= lookUp(name);
      return type.encode(message).finish() as Buffer;
    },
    decode: (bytes) => {
      type ??= lookUp(name);
      try {
        return type.toObject(type.decode(bytes), PLAIN) as Message;
      } catch (error) {
        throw new TwoStepError(`a malformed ${name}: ${messageOf(error)}`);
      }
    },
  };
}
