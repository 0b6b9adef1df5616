/** The steps of `best`: add the tunnel that gains most, lay the earlier ones again, and drop one. */
import type { Flow } from './problem.js';
import { isDone, type Lanes, LEAST_GAIN, type Limits, type Move, type Routing, samePath } from './routing.js';

/** Of the flows that might beat the best move so far, only this many are tried. */
const MOST_TRIED = 250;

type Path = readonly number[];

/** Deals the buckets of a flow that has been taken off, each to the path where it costs least. */
function deal(routing: Routing, flow: Flow, paths: readonly Path[], buckets: number): Lanes {
  if (paths.length <= 1) return paths.map((hops) => ({ hops, share: 1 }));
  const mbps = flow.mbps / buckets;
  const counts = paths.map(() => 0);
  for (let bucket = 0; bucket < buckets; bucket++) {
    const prices = paths.map((hops) => routing.pathPrice(hops, mbps));
    const cheapest = prices.indexOf(Math.min(...prices));
    routing.addPath(paths[cheapest], mbps);
    counts[cheapest]++;
  }
  for (const [at, hops] of paths.entries()) {
    routing.addPath(hops, -mbps * counts[at]);
    routing.problem.search.work += hops.length * buckets;
  }
  return paths.flatMap((hops, at) => (counts[at] > 0 ? { hops, share: counts[at] / buckets } : []));
}

/** These lanes and the best path for the share that they leave, with the buckets dealt again. */
function completed(routing: Routing, flow: Flow, lanes: Lanes, buckets: number): Lanes {
  const left = 1 - lanes.reduce((sum, { share }) => sum + share, 0);
  for (const { hops, share } of lanes) routing.addPath(hops, flow.mbps * share);
  const path = routing.cheapestPath(flow, flow.mbps * left);
  for (const { hops, share } of lanes) routing.addPath(hops, -flow.mbps * share);
  return deal(routing, flow, [...lanes.map(({ hops }) => hops).filter((hops) => !samePath(hops, path)), path], buckets);
}

/** Ways to carry a flow on one more tunnel, or on two if it has none: its IGP path may be the best single one. */
function widened(routing: Routing, flow: Flow, buckets: number, worthTwo: boolean): Lanes[] {
  const held = routing.lanesOf(flow);
  const base = held.length > 0 ? held : completed(routing, flow, [], buckets);
  const ways = held.length > 0 ? [] : [base];
  if (base.length >= buckets || (held.length === 0 && !worthTwo)) return ways;
  const makingRoom = (part: number): Lanes => base.map(({ hops, share }) => ({ hops, share: share * (1 - part) }));
  return [
    ...ways,
    ...[1 / (base.length + 1), 1 / 8].map((part) => completed(routing, flow, makingRoom(part), buckets)),
  ];
}

/** The move that gains most for each tunnel, over all flows but the barred. */
function bestAddition(routing: Routing, { maxTunnels, buckets }: Limits, barred?: ReadonlySet<Flow>): Move | undefined {
  const least = routing.cost * LEAST_GAIN;
  let hopes: { flow: Flow; promise: number }[] = [];
  let floor = least;
  const trim = (): void => {
    hopes = hopes.sort((a, b) => b.promise - a.promise).slice(0, MOST_TRIED);
    floor = hopes[MOST_TRIED - 1]?.promise ?? floor;
  };
  routing.promises((flow, promise) => {
    if (promise > floor && !barred?.has(flow) && hopes.push({ flow, promise }) > 4 * MOST_TRIED) trim();
  });
  trim();
  let best: Move | undefined;
  for (const { flow, promise } of hopes) {
    if (promise <= (best?.rate ?? 0)) break;
    const held = routing.lanesOf(flow);
    routing.without(flow, () => {
      const now = routing.price(flow, held);
      for (const lanes of widened(routing, flow, buckets, Math.min(promise, now) / 2 > (best?.rate ?? 0))) {
        const added = lanes.length - held.length;
        const rate = (now - routing.price(flow, lanes)) / Math.max(1, added);
        if (rate > (best?.rate ?? least) && routing.count + added <= maxTunnels) best = { flow, lanes, rate };
      }
    });
  }
  return best;
}

/** Lays each tunnel again, now that the others are known. A flow goes back to the IGP if that is as good. */
export function reroute(routing: Routing, buckets: number): void {
  const least = routing.cost * LEAST_GAIN;
  for (const [flow, held] of [...routing.tunnels]) {
    const better = routing.without(flow, () => {
      let lanes = held;
      let price = routing.price(flow, held);
      for (let at = 0; at < lanes.length; at++) {
        const other = completed(routing, flow, lanes.toSpliced(at, 1), buckets);
        const otherPrice = routing.price(flow, other);
        if (otherPrice < price - least) [lanes, price] = [other, otherPrice];
      }
      return routing.price(flow, []) <= price + least / 2 ? [] : lanes;
    });
    if (better !== held) routing.set(flow, better);
  }
}

/** For each flow in tunnels, the best way to do with one fewer. The least harmful come first. */
export function removals(routing: Routing, buckets: number): Move[] {
  const moves = [...routing.tunnels].map(([flow, held]) =>
    routing.without(flow, (): Move => {
      const now = routing.price(flow, held);
      const ways = held.map((_, at) =>
        deal(
          routing,
          flow,
          held.toSpliced(at, 1).map(({ hops }) => hops),
          buckets,
        ),
      );
      const rated = ways.map((lanes) => ({ flow, lanes, rate: now - routing.price(flow, lanes) }));
      return rated.reduce((best, move) => (move.rate > best.rate ? move : best));
    }),
  );
  return moves.sort((a, b) => b.rate - a.rate);
}

/** Adds tunnels until the limits are met or none helps. The first added is for none of the `barred` flows. */
export function grow(routing: Routing, limits: Limits, barred?: ReadonlySet<Flow>, onStep?: () => void): void {
  for (let step = 0; !isDone(routing, limits); step++) {
    const move = (step === 0 && barred && bestAddition(routing, limits, barred)) || bestAddition(routing, limits);
    if (!move) return;
    routing.set(move.flow, move.lanes);
    // With hundreds of tunnels, one more changes little for the others.
    if (step % Math.ceil(routing.count / 100) === 0) reroute(routing, limits.buckets);
    onStep?.();
  }
}
