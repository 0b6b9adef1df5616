/** Dijkstra's search. The planner runs it millions of times, so it allocates nothing and keeps its own heap. */
import type { Backbone, Hop } from './backbone.js';

export class PathSearch {
  /** By router, as of the last search. */
  readonly distances: Float64Array;
  /** The routers that the last search reached, nearest first. */
  readonly order: number[] = [];
  /** Hops looked at so far: a measure of effort that is the same on every machine. */
  work = 0;
  private readonly arrivals: Int32Array;
  private readonly heap: Int32Array;
  private readonly keys: Float64Array;
  private size = 0;

  /** It uses only the hops between `allowed` routers. */
  constructor(
    private readonly backbone: Backbone,
    private readonly allowed?: Uint8Array,
  ) {
    this.distances = new Float64Array(backbone.names.length);
    this.arrivals = new Int32Array(backbone.names.length);
    this.heap = new Int32Array(backbone.hops.length + 1);
    this.keys = new Float64Array(backbone.hops.length + 1);
  }

  /** Stops at `goal` if there is one. With `backwards` it finds the ways to `root`. */
  run(root: number, weight: (hop: Hop) => number, goal = -1, backwards = false): this {
    const { distances, allowed } = this;
    const sides = backwards ? this.backbone.into : this.backbone.out;
    distances.fill(Infinity);
    this.arrivals[root] = -1;
    this.order.length = this.size = distances[root] = 0;
    this.push(root, 0);
    while (this.size > 0) {
      const distance = this.keys[0];
      const at = this.pop();
      if (distance > distances[at]) continue;
      this.order.push(at);
      if (at === goal) break;
      this.work += sides[at].length;
      for (const hop of sides[at]) {
        const next = backwards ? hop.from : hop.to;
        if (distances[next] <= distance || allowed?.[next] === 0) continue;
        // No path leads through a leaf.
        if (goal >= 0 && next !== goal && sides[next].length === 1) continue;
        const total = distance + Math.max(0, weight(hop));
        if (total >= distances[next]) continue;
        distances[next] = total;
        this.arrivals[next] = hop.index;
        this.push(next, total);
      }
    }
    return this;
  }

  /** The hops from the root of a forward search to a router that it reached. */
  pathTo(router: number): number[] {
    const path: number[] = [];
    for (let hop = this.arrivals[router]; hop >= 0; hop = this.arrivals[this.backbone.hops[hop].from]) path.push(hop);
    return path.reverse();
  }

  private push(router: number, key: number): void {
    const { heap, keys } = this;
    let at = this.size++;
    for (let parent = (at - 1) >> 1; at > 0 && keys[parent] > key; at = parent, parent = (at - 1) >> 1) {
      heap[at] = heap[parent];
      keys[at] = keys[parent];
    }
    heap[at] = router;
    keys[at] = key;
  }

  private pop(): number {
    const { heap, keys } = this;
    const first = heap[0];
    const last = --this.size;
    let at = 0;
    for (let child = 1; child < last; at = child, child = 2 * at + 1) {
      if (child + 1 < last && keys[child + 1] < keys[child]) child++;
      if (keys[child] >= keys[last]) break;
      heap[at] = heap[child];
      keys[at] = keys[child];
    }
    heap[at] = heap[last];
    keys[at] = keys[last];
    return first;
  }
}
