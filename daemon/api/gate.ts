/** Who may use the API over TCP: TLS, the token, and how long a stranger may stay. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import { dirname, resolve } from 'node:path';
import { createSecureContext, createServer, type Server as TlsServer } from 'node:tls';
import { messageOf } from '../../protocol/errors.js';
import type { Config } from '../config/config.js';
import type { KeyPath } from '../document/document.js';
import { readCredential, readToken } from './credentials.js';

/** A stranger is a connection that has not yet shown the token. */
export const MAX_STRANGERS = 256;
const STRANGER_MS = 10_000;

type Peer = Pick<Socket, 'remoteAddress' | 'remotePort'>;
const nameOf = ({ remoteAddress, remotePort }: Partial<Peer>): string => `${remoteAddress} ${remotePort}`;
/** Digests have one length, so comparing them tells nothing of the token's. */
const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();

export class Gate {
  private tokenDigest: Buffer | undefined;
  private readonly tls: TlsServer | undefined;
  /** The oldest first. */
  private readonly strangers = new Map<string, { socket: Socket; timer: NodeJS.Timeout }>();

  /** Throws InputError if a file is at fault. `serve` is given each connection, in the clear. */
  constructor(
    private readonly config: Pick<Config, 'api' | 'document'>,
    private readonly serve: (socket: Socket) => void,
  ) {
    this.tls = config.api.tls && createServer({ ALPNProtocols: ['h2'], handshakeTimeout: STRANGER_MS }, serve);
    this.tls?.on('tlsClientError', (_, socket) => socket.destroy());
    this.readFiles();
  }

  /** Takes all of them, or throws InputError and keeps the old. */
  readFiles(): void {
    const { tls, tokenFile } = this.config.api;
    const token = tokenFile && this.at(['token-file'], () => readToken(this.locate(tokenFile)));
    if (tls) {
      const read = (what: string, file: string): string =>
        this.at(['tls', `${what}-file`], () => readCredential(this.locate(file), what));
      const pair = { cert: read('certificate', tls.certificateFile), key: read('key', tls.keyFile) };
      this.at(['tls'], () => checkPair(pair));
      this.tls?.setSecureContext(pair);
    }
    this.tokenDigest = token ? digestOf(`Bearer ${token}`) : undefined;
  }

  admit(socket: Socket): void {
    if (this.tokenDigest) this.watch(socket);
    if (this.tls) this.tls.emit('connection', socket);
    else this.serve(socket);
  }

  /** Why a call with this `authorization` header is refused. If it is not, its connection is a stranger no more. */
  refusal(peer: Partial<Peer>, shown: string | undefined): string | undefined {
    if (!this.tokenDigest) return undefined;
    if (shown === undefined) return 'this router needs a token';
    if (!timingSafeEqual(digestOf(shown), this.tokenDigest)) return 'the token is wrong';
    this.forget(nameOf(peer));
    return undefined;
  }

  private watch(socket: Socket): void {
    const name = nameOf(socket);
    // The oldest makes way, so that silent connections cannot keep the operator out.
    if (this.strangers.size >= MAX_STRANGERS) this.dismiss(this.strangers.keys().next().value as string);
    this.dismiss(name);
    this.strangers.set(name, { socket, timer: setTimeout(() => this.dismiss(name), STRANGER_MS).unref() });
  }

  private dismiss(name: string): void {
    this.strangers.get(name)?.socket.destroy();
    this.forget(name);
  }

  private forget(name: string): void {
    clearTimeout(this.strangers.get(name)?.timer);
    this.strangers.delete(name);
  }

  private locate(file: string): string {
    return resolve(dirname(this.config.document.name), file);
  }

  private at<T>(path: KeyPath, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw this.config.document.error(['api', ...path], messageOf(error));
    }
  }
}

function checkPair(pair: { cert: string; key: string }): void {
  const needed = 'it needs a certificate and its own key, in PEM and with no passphrase';
  if (!pair.cert || !pair.key) throw new Error(`${needed} (a file is empty)`);
  try {
    createSecureContext(pair);
  } catch (error) {
    throw new Error(`${needed} (${(error as { reason?: string }).reason ?? messageOf(error)})`);
  }
}
