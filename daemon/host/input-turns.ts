import type { Socket } from 'node:net';

/** Of each turn of the event loop, bulk input may take this long. */
export const INPUT_SHARE_MS = 8;
/** A chunk below this size is handled at once, so that a keepalive never waits behind other peers' tables. */
const BULK_BYTES = 1024;
/** The time is checked after this much. */
export const SLICE_BYTES = 16_384;

/**
 * Lets busy sockets take turns. Left alone, Node reads up to 2 MiB from every socket that is ready before it runs a
 * timer or answers the API.
 */
export class InputTurns {
  /** Paused, each with its unread bytes put back, and in the order of their turns. */
  private readonly waiting = new Set<Socket>();
  private shareEndsMs: number | undefined;

  read(socket: Socket, deliver: (chunk: Buffer) => void): void {
    socket.on('data', (chunk: Buffer) => {
      if (chunk.length < BULK_BYTES) return deliver(chunk);
      let at = 0;
      for (; at < chunk.length && this.hasTime(); at += SLICE_BYTES) deliver(chunk.subarray(at, at + SLICE_BYTES));
      if (at >= chunk.length) return;
      socket.pause().unshift(chunk.subarray(at));
      this.waiting.add(socket);
    });
  }

  private hasTime(): boolean {
    if (this.shareEndsMs !== undefined) return performance.now() < this.shareEndsMs;
    this.shareEndsMs = performance.now() + INPUT_SHARE_MS;
    setImmediate(() => this.nextTurn());
    return true;
  }

  private nextTurn(): void {
    this.shareEndsMs = undefined;
    for (const socket of this.waiting) {
      if (!this.hasTime()) return;
      this.waiting.delete(socket);
      // Reading hands the bytes to the listener. Asked for all that it holds, the socket would fetch more at every turn.
      socket.read(Math.min(socket.readableLength, SLICE_BYTES));
      if (socket.readableLength > 0 && !socket.destroyed) this.waiting.add(socket);
      else socket.resume();
    }
  }
}
