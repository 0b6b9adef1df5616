/** Dijkstra's search. The planners run it millions of times, so it allocates nothing and keeps its own heap. */
import type { Graph, Hop } from './graph.js';

export class PathSearch {
  /** By router, as of the last search. */
  readonly distances: Float64Array;
  /** Hops looked at so far: a measure of effort that is the same on every machine. */
  work = 0;
  /** By router: the hop by which the last search came there. */
  readonly arrivals: Int32Array;
  private readonly heap: Int32Array;
  private readonly keys: Float64Array;
  private size = 0;
  private readonly reached: Int32Array;
  private reachedCount = 0;

  /** It uses only the hops between `allowed` routers. With `inOrder`, equally near routers are taken by number. */
  constructor(
    private readonly graph: Graph,
    private readonly allowed?: Uint8Array,
    private readonly inOrder = false,
  ) {
    this.distances = new Float64Array(graph.names.length);
    this.arrivals = new Int32Array(graph.names.length);
    this.reached = new Int32Array(graph.names.length);
    this.heap = new Int32Array(graph.hops.length + 1);
    this.keys = new Float64Array(graph.hops.length + 1);
  }

  /** The routers that the last `run` reached, nearest first. */
  get order(): Int32Array {
    return this.reached.subarray(0, this.reachedCount);
  }

  /** Stops at `goal` if there is one. With `backwards` it finds the ways to `root`. */
  run(root: number, weight: (hop: Hop) => number, goal = -1, backwards = false): this {
    const { distances, allowed } = this;
    const sides = backwards ? this.graph.into : this.graph.out;
    distances.fill(Infinity);
    this.arrivals[root] = -1;
    this.reachedCount = this.size = distances[root] = 0;
    this.push(root, 0);
    while (this.size > 0) {
      const distance = this.keys[0];
      const at = this.pop();
      if (distance > distances[at]) continue;
      this.reached[this.reachedCount++] = at;
      if (at === goal) break;
      const hops = sides[at];
      this.work += hops.length;
      for (let side = 0; side < hops.length; side++) {
        const hop = hops[side];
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

  /** Only the distances, under weights by hop. With no order to keep, leaves need not wait in the heap. */
  distancesFrom(root: number, weights: Float64Array): Float64Array {
    const { distances, allowed } = this;
    const { out } = this.graph;
    distances.fill(Infinity);
    this.size = distances[root] = 0;
    this.push(root, 0);
    while (this.size > 0) {
      const distance = this.keys[0];
      const at = this.pop();
      if (distance > distances[at]) continue;
      this.work += out[at].length;
      for (const { to, index } of out[at]) {
        const total = distance + Math.max(0, weights[index]);
        if (total >= distances[to] || allowed?.[to] === 0) continue;
        distances[to] = total;
        if (out[to].length === 1) this.work++;
        else this.push(to, total);
      }
    }
    return distances;
  }

  /** The hops from the root of a forward search to a router that it reached. */
  pathTo(router: number): number[] {
    const path: number[] = [];
    for (let hop = this.arrivals[router]; hop >= 0; hop = this.arrivals[this.graph.hops[hop].from]) path.push(hop);
    return path.reverse();
  }

  private isAfter(slot: number, key: number, router: number): boolean {
    return this.keys[slot] > key || (this.inOrder && this.keys[slot] === key && this.heap[slot] > router);
  }

  private push(router: number, key: number): void {
    const { heap, keys } = this;
    let at = this.size++;
    for (let parent = (at - 1) >> 1; at > 0 && this.isAfter(parent, key, router); at = parent, parent = (at - 1) >> 1) {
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
      if (child + 1 < last && this.isAfter(child, keys[child + 1], heap[child + 1])) child++;
      if (!this.isAfter(last, keys[child], heap[child])) break;
      heap[at] = heap[child];
      keys[at] = keys[child];
    }
    heap[at] = heap[last];
    keys[at] = keys[last];
    return first;
  }
}
