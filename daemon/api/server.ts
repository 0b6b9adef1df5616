/** The gRPC server. It listens on a socket of our own making, so that the socket is private from its first instant. */
import { lstatSync, unlinkSync } from 'node:fs';
import { connect, createServer, type Server as NetServer } from 'node:net';
import { Readable, type Writable } from 'node:stream';
import grpc from '@grpc/grpc-js';
import { isLoopback, parseAddress } from '../../protocol/address.js';
import { InputError, messageOf } from '../../protocol/errors.js';
import type { Log } from '../host.js';
import type { ApiAddress } from './address.js';
import { MAX_API_MESSAGE_BYTES, methodOf } from './schema.js';
import { type Api, CALLS, type CallName, LISTS, type ListName } from './service.js';

export interface ApiServer {
  close(): void;
}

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
  for (const name of Object.keys(LISTS) as ListName[]) {
    add(name, (call: grpc.ServerWritableStream<object, object>) => {
      const pages = Readable.from(api.pages(name, call.request as never), { highWaterMark: 1 }).map((items) => ({
        items,
      }));
      pages.on('error', (error) => call.cancelled || call.emit('error', statusOf(error, log)));
      call.on('cancelled', () => pages.destroy());
      pages.pipe(call as unknown as Writable);
    });
  }
}

/** Removes a socket that a killed router left behind, and nothing else. */
async function clearStaleSocket(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new Error('a file that is not a socket is in the way');
  const refusal = await new Promise<NodeJS.ErrnoException | undefined>((resolve) => {
    const probe = connect(path, () => resolve(void probe.destroy())).on('error', resolve);
  });
  if (refusal?.code !== 'ECONNREFUSED') throw refusal ?? new Error('another router listens there');
  unlinkSync(path);
}

async function bind(listener: NetServer, address: ApiAddress): Promise<void> {
  if ('path' in address) await clearStaleSocket(address.path);
  else if (!isLoopback(parseAddress(address.address))) throw new Error('over TCP the API listens only on loopback');
  await new Promise<void>((resolve, reject) => {
    const mask = process.umask(0o177);
    listener
      .once('error', reject)
      .listen('path' in address ? address : { host: address.address, port: address.port }, resolve);
    process.umask(mask);
  });
}

export async function serveApi(api: Api, address: ApiAddress, log: Log): Promise<ApiServer> {
  const server = new grpc.Server({
    'grpc.max_receive_message_length': MAX_API_MESSAGE_BYTES,
    'grpc.enable_channelz': 0,
  });
  register(server, api, log);
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  const listener = createServer((socket) => injector.injectConnection(socket));
  await bind(listener, address);
  return {
    close: () => {
      listener.close();
      server.forceShutdown();
    },
  };
}
