import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeAttributes } from '../../../protocol/bgp/attributes.js';
import { targetsOf } from '../../../protocol/bgp/communities.js';
import { FAMILIES } from '../../../protocol/bgp/families/families.js';
import { forEachNlri, Nlri } from '../../../protocol/bgp/nlri.js';
import { countUnwanted } from '../../../protocol/bgp/unwanted-update.js';
import { decodeUpdate } from '../../../protocol/bgp/update-decoder.js';
import { parseRouteTarget } from '../../../protocol/vpn-identifiers.js';
import { mutated } from '../mutations.js';
import { AS_PATH, attribute, hex, ORIGIN, ROUTE, update, VPN_REACH, VPN_ROUTE } from '../wire.js';

const { vpnv4, vpnv6 } = FAMILIES;
const FORMAT = { fourByteAs: true, external: false, addPath: [] };
/** It imports 65000:1, and holds routes under the RD 65000:255. */
const PE = {
  importsTarget: (target) => target === parseRouteTarget('65000:1'),
  mayHoldRd: (high, low) => high === 65000 && low === 255,
};
const targets = (...numbers) => attribute('c010', numbers.map((one) => `0002fde8 000000${one}`).join(''));
const reach = (routes, nextHop = 'c0000201') =>
  attribute('900e', `0001 80 0c 0000000000000000 ${nextHop} 00 ${routes}`);
const SOUND = ORIGIN + AS_PATH + targets('02', '03');
const LARGE = attribute('c020', '00000001 00000002 00000003');
const count = (body, format = FORMAT) => countUnwanted(hex(body), format, [vpnv4], PE);

test("other VPNs' routes are counted", () => {
  expect(count(update('', reach(VPN_ROUTE.repeat(3)) + SOUND))).toBe(3);
  expect(count(update('', SOUND + VPN_REACH + LARGE))).toBe(1);
  expect(count(update('', reach(`00000007 ${VPN_ROUTE}`) + SOUND), { ...FORMAT, addPath: [vpnv4] })).toBe(1);
});

test.for([
  ['an imported target', update('', VPN_REACH + ORIGIN + AS_PATH + targets('02', '01'))],
  [
    'a route that may replace one that is held',
    update('', reach(`${VPN_ROUTE} 70 003e91 0000fde8000000ff 0a0100`) + SOUND),
  ],
  ['a withdrawal', update(ROUTE, VPN_REACH + SOUND)],
  ['a multiprotocol withdrawal', update('', VPN_REACH + attribute('900f', `0001 80 ${VPN_ROUTE}`) + SOUND)],
  ['an IPv4 route', update('', VPN_REACH + SOUND, ROUTE)],
  ['no AS_PATH', update('', VPN_REACH + ORIGIN)],
  ['an attribute twice', update('', VPN_REACH + SOUND + LARGE + LARGE)],
  ['a multicast next hop', update('', reach(VPN_ROUTE, 'e0000001') + SOUND)],
  ['a prefix of 33 bits', update('', reach('79 003e91 0000fde800000001 0a01000000') + SOUND)],
])('one with %s is left to the decoder', ([, body]) => {
  expect(count(body)).toBe(0);
});

test('the decoder finds no fault, and nothing of interest, in a damaged UPDATE that is passed over', () => {
  const samples = [reach(VPN_ROUTE.repeat(2)) + SOUND + LARGE, SOUND + VPN_REACH].map((one) => hex(update('', one)));
  const outcomes = new Set();
  const attempt = (read) => {
    try {
      return read();
    } catch (error) {
      return error;
    }
  };
  const property = fc.property(mutated(samples), (body) => {
    const routes = attempt(() => countUnwanted(body, FORMAT, [vpnv4, vpnv6], PE));
    outcomes.add(routes > 0);
    if (routes === 0) return;
    const decoded = attempt(() => decodeUpdate(body, FORMAT));
    if (routes instanceof Error) return void expect(decoded).toEqual(routes);
    expect(decoded).toMatchObject({ faults: [], withdrawn: [], announced: [{}] });
    const [{ routes: block, attributes }] = decoded.announced;
    const key = new Nlri();
    expect(forEachNlri(block, key, () => expect(PE.mayHoldRd(...key.rd())).toBe(false))).toBe(routes);
    expect(targetsOf(decodeAttributes(attributes).extendedCommunities).some(PE.importsTarget)).toBe(false);
  });
  fc.assert(property, { seed: 1, numRuns: 10_000 });
  expect(outcomes.size).toBe(2);
});
