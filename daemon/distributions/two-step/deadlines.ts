import type { Host } from '../../host/host.js';
import { Timer } from '../../host/timer.js';

/**
 * Many deadlines that are seldom reached, on one timer: setting or clearing one costs an entry in a map. As with a
 * single `Deadline`, waiting input has its turn before any is held to have passed.
 */
export class Deadlines<Key> {
  private readonly times = new Map<Key, number>();
  private readonly timer: Timer;
  /** No deadline is earlier than this. */
  private wakesMs = Infinity;

  constructor(
    private readonly host: Host,
    private readonly passed: (key: Key) => void,
  ) {
    this.timer = new Timer(host, () => {
      const reachedMs = Math.max(this.wakesMs, host.now());
      host.defer(() => this.expire(reachedMs));
    });
  }

  dueMs(key: Key): number | undefined {
    return this.times.get(key);
  }

  /** Replaces the key's earlier deadline. */
  start(key: Key, ms: number): void {
    const dueMs = this.host.now() + ms;
    this.times.set(key, dueMs);
    if (dueMs < this.wakesMs) this.wakeAt(dueMs);
  }

  stop(key: Key): void {
    if (this.times.delete(key) && this.times.size === 0) this.wakeAt(Infinity);
  }

  clear(): void {
    this.times.clear();
    this.wakeAt(Infinity);
  }

  private wakeAt(atMs: number): void {
    this.wakesMs = atMs;
    if (atMs === Infinity) this.timer.stop();
    else this.timer.start(Math.max(atMs - this.host.now(), 0));
  }

  private expire(reachedMs: number): void {
    const { times } = this;
    try {
      for (const [key, dueMs] of times) {
        if (dueMs > reachedMs) continue;
        times.delete(key);
        this.passed(key);
      }
    } finally {
      let firstMs = Infinity;
      for (const dueMs of times.values()) firstMs = Math.min(firstMs, dueMs);
      this.wakeAt(firstMs);
    }
  }
}
