import TinyQueue from 'tinyqueue';
import type { Cancel } from '../../../../daemon/host/host.js';

interface Due {
  readonly atMs: number;
  readonly order: number;
  task: (() => void) | undefined;
}

/** Virtual time. Tasks take none of it, and those due at the same instant run in the order they were set. */
export class Clock {
  /** Not 0, which stands for "never" in a router's counters. */
  nowMs = 1000;
  /** Called after each task. */
  afterTask: (() => void) | undefined;
  private readonly queue = new TinyQueue<Due>([], (a, b) => a.atMs - b.atMs || a.order - b.order);
  /** Most tasks are set for the instant that it is already, and so come after all others of that instant, in order. */
  private immediate: Due[] = [];
  private taken = 0;
  private order = 0;

  at(atMs: number, task: () => void): Cancel {
    const due: Due = { atMs: Math.max(atMs, this.nowMs), order: this.order++, task };
    if (atMs <= this.nowMs) this.immediate.push(due);
    else this.queue.push(due);
    return () => {
      due.task = undefined;
    };
  }

  after(ms: number, task: () => void): Cancel {
    return this.at(this.nowMs + ms, task);
  }

  /** Runs at most `limit` tasks that are due by then. Returns true, with the clock at that time, if none is left. */
  runUntil(atMs: number, limit = Number.POSITIVE_INFINITY): boolean {
    for (let count = 0, due = this.peek(); due && due.atMs <= atMs; count++, due = this.peek()) {
      if (count >= limit) return false;
      this.take(due);
      this.nowMs = due.atMs;
      due.task?.();
      if (due.task) this.afterTask?.();
    }
    this.nowMs = Math.max(this.nowMs, atMs);
    return true;
  }

  private peek(): Due | undefined {
    const timed = this.queue.peek();
    const immediate = this.immediate.at(this.taken);
    return immediate && !(timed && timed.atMs <= immediate.atMs) ? immediate : timed;
  }

  private take(due: Due): void {
    if (due === this.queue.peek()) this.queue.pop();
    else if (2 * ++this.taken >= this.immediate.length) {
      this.immediate = this.immediate.slice(this.taken);
      this.taken = 0;
    }
  }
}
