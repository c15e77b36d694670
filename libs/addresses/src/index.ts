export { AddressGuard, BlockedAddressError, hostOf, ofServer, urlOfServer } from './address-guard.js';
export { NameError, NameResolver, type ResolvedAddress, type ResolverOptions } from './name-resolver.js';
export { hostAndPort, networkProblem, parseNetwork, standingOf, type Network } from './networks.js';
