/**
 * The API's listener. It is a socket of our own making, so that it is private from its first instant. gRPC is loaded at the
 * first connection, so a router that nobody asks does without it.
 */

import { lstatSync, unlinkSync } from 'node:fs';
import { connect, createServer, type Server as NetServer, type Socket } from 'node:net';
import { messageOf } from '../../protocol/errors.js';
import { type ApiAddress, formatApiAddress } from '../config/api-address.js';
import type { Config } from '../config/config.js';
import type { Log } from '../host/host.js';
import { whyNotListening } from '../host/listen-errors.js';
import { Gate } from './gate.js';
import type { GrpcServer } from './grpc-server.js';
import type { Api } from './service.js';

/** So that a reader whose host has died gives its lists back. */
const TCP_KEEPALIVE_MS = 60_000;

export interface ApiServer {
  /** Reads the token, the certificate and the key again. If one is at fault it logs that, and keeps the old. */
  renew(): void;
  close(): void;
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
  await new Promise<void>((resolve, reject) => {
    const mask = process.umask(0o177);
    listener
      .once('error', reject)
      .listen('path' in address ? address : { host: address.address, port: address.port }, resolve);
    process.umask(mask);
  });
}

/** Throws InputError, which points into the configuration. */
export async function serveApi(api: Api, config: Pick<Config, 'api' | 'document'>, log: Log): Promise<ApiServer> {
  let grpc: GrpcServer | undefined;
  const serve = async (socket: Socket): Promise<void> => {
    socket.on('error', () => {});
    try {
      const { GrpcServer } = await import('./grpc-server.js');
      if (!listener.listening || socket.destroyed) return void socket.destroy();
      grpc ??= new GrpcServer(api, gate, log);
      grpc.serve(socket);
    } catch (error) {
      socket.destroy();
      log.error({ why: messageOf(error) }, 'gRPC could not be loaded: if Bonsai was upgraded, restart the router');
    }
  };
  const gate = new Gate(config, serve);
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: TCP_KEEPALIVE_MS };
  const listener = createServer(options, (socket) => gate.admit(socket));
  const { listen } = config.api;
  await bind(listener, listen).catch((error) => {
    const why = `cannot listen on ${formatApiAddress(listen)}: ${whyNotListening(error)}`;
    throw config.document.error(['api', 'listen'], why);
  });
  listener.on('error', (error) => log.warn({ error: error.message }, 'an API connection could not be accepted'));
  return {
    renew: () => {
      try {
        gate.readFiles();
      } catch (error) {
        log.error({ why: messageOf(error) }, 'the API keeps its old token and certificate');
      }
    },
    close: () => {
      listener.close();
      grpc?.close();
    },
  };
}
