/** `bonsai-bgp/protocol`: addresses, identifiers and BGP messages, as bytes and as values. */
export {
  type Address,
  contains,
  DEFAULT_ROUTE,
  formatAddress,
  formatPrefix,
  type IpVersion,
  type Prefix,
  parseAddress,
  parsePrefix,
} from './address.js';
export { decodeAttributes, encodeAttributes, type PathAttributes } from './bgp/attributes.js';
export { targetsOf, withTargets } from './bgp/communities.js';
export { FAMILIES, type Family } from './bgp/family.js';
export { KEEPALIVE, MessageFramer, MessageType } from './bgp/message.js';
export { forEachNlri, Nlri, type NlriBlock } from './bgp/nlri.js';
export { BgpError } from './bgp/notification.js';
export { decodeOpen, encodeOpen, type Open, plainOpen } from './bgp/open.js';
export { decodeUpdate, type Update, type UpdateFormat } from './bgp/update-decoder.js';
export { encodeEndOfRib, encodeUpdates, type Route } from './bgp/update-encoder.js';
export { InputError } from './errors.js';
export {
  formatRouteDistinguisher,
  formatRouteTarget,
  parseRouteDistinguisher,
  parseRouteTarget,
  type RouteDistinguisher,
  type RouteTarget,
} from './vpn-identifiers.js';
