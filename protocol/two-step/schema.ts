/** The messages of `two-step.proto`, to and from bytes. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Reader, Root, Type, Writer } from 'protobufjs';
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

interface Schema {
  readonly protobuf: typeof import('protobufjs');
  readonly root: Root;
}

function load(): Schema {
  const protobuf: Schema['protobuf'] = createRequire(import.meta.url)('protobufjs');
  const root = protobuf.loadSync(fileURLToPath(new URL('two-step.proto', import.meta.url)));
  root.resolveAll();
  // Left alone, `toObject` allocates an empty buffer as the default of every bytes field, even of one that is present.
  const util = { ...protobuf.util, newBuffer: () => NO_BYTES };
  for (const name of ['Open', 'Record', 'Mappings']) {
    const type = root.lookupType(`bonsai.twostep.${name}`);
    const types = type.fieldsArray.map((field) => field.resolvedType);
    type.setup().toObject = protobuf.converter.toObject(type)({ types, util }) as Type['toObject'];
  }
  return { protobuf, root };
}

let loaded: Schema | undefined;

/** The library and the file are loaded at the first message, since most routers never see one. */
function schema(): Schema {
  loaded ??= load();
  return loaded;
}

/** Each message is written here and then copied out, so that no buffer has to grow for it. */
let idleWriter: Writer | undefined;
const MOST_KEPT_BYTES = 65_536;

function write(type: Type, message: object): Buffer {
  const writer = idleWriter ?? schema().protobuf.Writer.create();
  idleWriter = undefined;
  const bytes = type.encode(message, writer).finish() as Buffer;
  if (bytes.length <= MOST_KEPT_BYTES) idleWriter = writer.reset();
  return bytes;
}

function readFields(type: Type, reader: Reader, size?: number): object {
  return type.toObject(type.decode(reader, size), PLAIN);
}

const LENGTH_DELIMITED = 2;

/**
 * Reads a message that is only a `oneof` of others, of which the last counts. The generated code for such a wrapper
 * deletes each of the other members, and takes longer than the message inside.
 */
export function readOneOf({ fieldsById }: Type, reader: Reader): object {
  let message: Record<string, object> = {};
  while (reader.pos < reader.len) {
    const tag = reader.tag();
    const id = tag >>> 3;
    const wireType = tag & 7;
    const field = wireType === LENGTH_DELIMITED ? fieldsById[id] : undefined;
    if (field) {
      message = {};
      message[field.name] = readFields(field.resolvedType as Type, reader, reader.size());
    } else reader.skipType(wireType, 0, id);
  }
  return message;
}

export function codecOf<Message extends object>(name: string, read = readFields): Codec<Message> {
  let known: Type | undefined;
  const lookUp = (): Type => {
    known ??= schema().root.lookupType(`bonsai.twostep.${name}`);
    return known;
  };
  return {
    encode: (message) => write(lookUp(), message),
    decode: (bytes) => {
      const type = lookUp();
      try {
        return read(type, schema().protobuf.Reader.create(bytes)) as Message;
      } catch (error) {
        throw new TwoStepError(`a malformed ${name}: ${messageOf(error)}`);
      }
    },
  };
}
