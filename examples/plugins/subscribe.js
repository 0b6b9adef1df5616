// A distribution. Each PE tells every other which route targets it wants, and is sent the routes that carry them.

/** @type {import('bonsai-bgp/rib').DistributionPlugin} */
export default function subscribe(router) {
  const wishes = new Map();
  const wants = (peer, route) => route?.targets.some((target) => wishes.get(peer)?.includes(target));

  return {
    peerUp: (peer) => router.send(peer, { wanted: router.wanted() }),
    peerDown: (peer) => wishes.delete(peer),
    wantedChanged() {
      for (const peer of router.peers()) router.send(peer, { wanted: router.wanted() });
    },
    ownRouteChanged(before, after) {
      for (const peer of router.peers()) {
        if (wants(peer, after)) router.send(peer, { announced: [after] });
        else if (wants(peer, before)) router.send(peer, { withdrawn: [before] });
      }
    },
    message(peer, { wanted, announced = [], withdrawn = [] }) {
      for (const route of announced) router.learn(peer, route);
      for (const route of withdrawn) router.forget(peer, route);
      if (!wanted) return;
      wishes.set(peer, wanted);
      router.send(peer, { announced: router.ownRoutes().filter((route) => wants(peer, route)) });
    },
  };
}
