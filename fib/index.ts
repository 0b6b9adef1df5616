/** The public face of `bonsai-bgp/fib`. */
export type { NextHop } from '../protocol/next-hop.js';
export { NextHopGroups } from './next-hop-groups.js';
export { Ipv4Trie, Ipv6Trie } from './tries.js';
