/** Answers gRPC calls on the connections that it is handed. */

import type { Socket } from 'node:net';
import { Readable, type Writable } from 'node:stream';
import grpc from '@grpc/grpc-js';
import { InputError, messageOf } from '../../protocol/errors.js';
import type { Log } from '../host/host.js';
import type { Gate } from './gate.js';
import { MAX_API_MESSAGE_BYTES, methodOf } from './schema.js';
import { type Api, CALLS, type CallName, LISTS, type ListName } from './service.js';
import { addStandardServices } from './standard-services.js';

/** A list waits for its reader, and holds a few pages meanwhile. */
export const MAX_OPEN_LISTS = 64;

function statusOf(error: unknown, log: Log): Partial<grpc.StatusObject> {
  if (error instanceof InputError) return { code: grpc.status.INVALID_ARGUMENT, details: error.message };
  log.error({ error: error instanceof Error ? error.stack : error }, 'an API call failed');
  return { code: grpc.status.INTERNAL, details: messageOf(error) };
}

function register(server: grpc.Server, api: Api, log: Log): void {
  const add = (name: string, handler: grpc.UntypedHandleCall): void => {
    const { path, streams, request, reply } = methodOf(name);
    server.register(path, handler, reply.encode, request.decode, streams ? 'serverStream' : 'unary');
  };
  for (const name of Object.keys(CALLS) as CallName[]) {
    add(name, (call: grpc.ServerUnaryCall<object, object>, done: grpc.sendUnaryData<object>) => {
      api.call(name, call.request as never).then(
        (reply) => done(null, reply),
        (error) => done(statusOf(error, log)),
      );
    });
  }
  let openLists = 0;
  for (const name of Object.keys(LISTS) as ListName[]) {
    add(name, (call: grpc.ServerWritableStream<object, object>) => {
      if (openLists >= MAX_OPEN_LISTS) {
        const details = `${MAX_OPEN_LISTS} lists are still being read from this router: end one of their readers`;
        call.emit('error', { code: grpc.status.RESOURCE_EXHAUSTED, details });
        return;
      }
      openLists++;
      call.once('close', () => openLists--);
      const pages = Readable.from(api.pages(name, call.request as never), { highWaterMark: 1 }).map((items) => ({
        items,
      }));
      pages.on('error', (error) => call.cancelled || call.emit('error', statusOf(error, log)));
      call.on('cancelled', () => pages.destroy());
      pages.pipe(call as unknown as Writable);
    });
  }
}

/** It answers from the headers alone, so a stranger's message is never read. */
function tokenCheck(gate: Gate): grpc.ServerInterceptor {
  return (_, call) => {
    const onReceiveMetadata = (metadata: grpc.Metadata, pass: (metadata: grpc.Metadata) => void): void => {
      const details = gate.refusal(call.getConnectionInfo(), metadata.get('authorization')[0]?.toString());
      if (details) call.sendStatus({ code: grpc.status.UNAUTHENTICATED, details });
      else pass(metadata);
    };
    return new grpc.ServerInterceptingCall(call, { start: (next) => next({ onReceiveMetadata }) });
  };
}

export class GrpcServer {
  private readonly server: grpc.Server;
  private readonly injector: ReturnType<grpc.Server['createConnectionInjector']>;

  constructor(api: Api, gate: Gate, log: Log) {
    this.server = new grpc.Server({
      'grpc.max_receive_message_length': MAX_API_MESSAGE_BYTES,
      'grpc.enable_channelz': 0,
      interceptors: [tokenCheck(gate)],
    });
    register(this.server, api, log);
    addStandardServices(this.server);
    this.injector = this.server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  }

  serve(socket: Socket): void {
    this.injector.injectConnection(socket);
  }

  close(): void {
    this.server.forceShutdown();
  }
}
