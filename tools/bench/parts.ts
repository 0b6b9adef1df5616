export const PARTS = {
  reflect: 'reflect 1M routes to 10 peers, then withdraw them',
  unpacked: 'the same with 300,000 routes, one in each UPDATE',
  'many-peers': 'the same with 200,000 routes and 100 peers',
  small: 'the same with 200,000 routes',
  large: 'the same with 2M routes',
  huge: 'the same with 10M routes, for the longest pause',
  stalled: 'the same with two more peers that never read',
  feed: 'pass a recorded IPv4 feed from three eBGP peers, through a policy, to ten',
  pe: 'import 1M routes into 1,000 VRFs and their FIBs',
  membership: 'add and remove one target by RT constraint, with 100,000 routes held',
  'membership-large': 'the same with 1M routes held',
  'vrf-target': 'add and remove one target in a VRF, with 1M routes held',
  latency: "one route's change through an idle reflector",
  list: 'list 1M routes beside a session with a hold time of 3 s',
  inspect: 'trace two sessions while 1M routes arrive, then filter those routes',
  bfd: 'reflect and import 1M routes beside BFD sessions with BIRD and FRR at 3 x 50 ms',
  lookups: "the FIB's tries on a table of prefixes",
} as const;

export type PartName = keyof typeof PARTS;
