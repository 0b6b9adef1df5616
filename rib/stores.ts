import { AttributePool } from './attribute-pool.js';
import { Decision } from './decision.js';
import { PathStore } from './path-store.js';
import type { WorkQueue } from './work-queue.js';

/** What all of one router's tables share. */
export class Stores {
  readonly paths = new PathStore();
  readonly pool = new AttributePool();
  readonly decision = new Decision(this.paths, this.pool);

  constructor(readonly work: WorkQueue) {}
}
