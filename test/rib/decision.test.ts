import { expect, test } from 'vitest';
import { encodeAttributes } from '../../protocol/bgp/attributes.js';
import { STAND_IN } from '../../protocol/bgp/communities.js';
import { FAMILIES } from '../../protocol/bgp/families/families.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { staticIgp } from '../../rib/store/igp.js';
import { Source } from '../../rib/store/source.js';
import { RouteTable } from '../../rib/table/route-table.js';
import { Stores } from '../../rib/table/stores.js';
import { Random } from '../../tools/base/random.js';

/** RFC 4271 section 9.1.2.2, as it is written: each step removes routes from consideration. */
function naiveBest(routes) {
  const keepLowest = (left, measure) => left.filter((route) => measure(route) === Math.min(...left.map(measure)));
  let left = [(route) => -route.localPref, (route) => route.numbers.length, (route) => route.origin].reduce(
    keepLowest,
    routes,
  );
  left = left.filter((route) => !left.some((other) => other.numbers[0] === route.numbers[0] && other.med < route.med));
  return [(route) => Number(!route.external), (route) => route.cost, (route) => route.routerId].reduce(
    keepLowest,
    left,
  )[0];
}

test("the best path is the RFC's, in whatever order the paths come and go", () => {
  const random = new Random(3);
  const key = new Nlri().setPrefix({ address: [0x0a000000], length: 8 });
  for (let round = 0; round < 500; round++) {
    const stores = new Stores(undefined);
    stores.pool.setIgp(staticIgp(new Map([1, 2].map((cost) => [`0.0.0.${cost}`, cost])), new Set()));
    const table = new RouteTable(FAMILIES.ipv4, stores);
    const routes = random.shuffled([1, 2, 3, 4, 5, 6]).map((routerId) => {
      const external = random.next() < 0.3;
      const numbers = [1 + random.below(2), ...random.pick([[], [], [9]])];
      const route = {
        routerId,
        external,
        numbers,
        localPref: random.pick([100, 100, 90]),
        origin: random.pick([0, 0, 1]),
        med: random.below(3),
        cost: 1 + random.below(2),
      };
      const source = new Source({ protocol: 'bgp', name: String(routerId), routerId, external });
      table.announce(
        key,
        source,
        stores.pool.intern(encodeAttributes({ ...route, nextHop: [route.cost], asPath: [{ type: 2, numbers }] })),
      );
      return { ...route, source };
    });
    for (; routes.length > 0; table.withdraw(key, routes.shift().source)) {
      expect(stores.paths.source(table.best(table.prefixes.find(key))).routerId).toBe(naiveBest(routes).routerId);
    }
  }
});

test("of two reflectors' paths for one route, the same one wins as when every step is taken", () => {
  const random = new Random(4);
  const stores = new Stores(undefined);
  stores.pool.setIgp(staticIgp(new Map([1, 2].map((cost) => [`0.0.0.${cost}`, cost])), new Set()));
  const table = new RouteTable(FAMILIES.ipv4, stores);
  const mostly = (usual, other) => (random.next() < 0.1 ? other : usual);
  for (let round = 0; round < 2000; round++) {
    const key = new Nlri().setPrefix({ address: [round], length: 32 });
    const named = mostly(true, false);
    const routerIds = random.shuffled([1, 2]);
    for (const address of random.shuffled([1, 2])) {
      const peer = { external: mostly(false, true), attached: mostly(false, true), weight: mostly(0, 1) };
      const source = new Source({ protocol: 'bgp', name: '', address: [address], routerId: routerIds.pop(), ...peer });
      const attributes = {
        ...{ nextHop: [mostly(1, 2)], origin: 0, asPath: [], localPref: mostly(100, 90) },
        ...{ originatorId: named ? mostly(7, 8) : undefined, clusterList: mostly([address], [address, 9]) },
        extendedCommunities: [mostly([0x0002fde8, 1], STAND_IN)],
      };
      table.announce(key, source, stores.pool.intern(encodeAttributes(attributes)));
    }
    const prefix = table.prefixes.find(key);
    expect(table.best(prefix)).toBe(stores.decision.best(table.pathsOf(prefix)));
  }
});
