import { DAY, MINUTE, SECOND } from '#values';
import { optional, setting } from '../declaration.js';
import { duration, flag, listOf, matching, network, whole } from '../kinds.js';

// prettier-ignore
export const SENDING = {
  allowedNetworks: setting('ALLOWED_NETWORKS', listOf(network), '', 'Networks where private addresses and plain `http://` are allowed.'),
  dnsServers: optional('DNS_SERVERS', listOf(matching(/^[\da-f.:[\]]+$/i, 'an IP address, with or without a port')), "Name servers for receivers' hosts. Default: the system's."),
  egressAddresses: setting('EGRESS_ADDRESSES', listOf({ ...network, expected: 'an IP address or a CIDR' }), '', 'Addresses that your webhooks come from, which `/v1/egress-addresses` tells receivers.'),
  modules: setting('MODULES', listOf(matching(/^[a-z\d][a-z\d_-]{0,63}$/, "a name of lower-case letters, digits, '_' and '-'")), '', 'Modules that a subscription may name in place of a URL. `migrate` makes the topic `module.NAME` for each.'),
  destinations: optional('DESTINATIONS', listOf(matching(/^[a-z\d]+$/, 'a kind of destination')), 'The kinds of [destination](destinations.md) that are offered, or `none`. Default: all.'),
  pullAlertAfter: setting('PULL_ALERT_AFTER', duration(SECOND, 30 * DAY), '1h', 'How long a delivery may wait for a consumer that pulls nothing before its owner is alerted. Half of its `maxAge` at most.'),
  sendSlots: setting('SEND_SLOTS', whole(16, 65_536), '2048', 'Requests that one delivery process keeps open at once. A request takes one more for each 64 KiB of its payload.'),
  subscriptionsPerPartition: setting('SUBSCRIPTIONS_PER_PARTITION', whole(1, 100_000), '16', "How many of a tenant's new subscriptions share a partition, and so one copy of each event and one delivery process."),
  sweepInterval: setting('SWEEP_INTERVAL', duration(SECOND / 10, 10 * MINUTE), '5s', 'How often delivery looks for lost retry tickets, lapsed claims and deliveries past `maxAge`.'),
  retention: setting('RETENTION', duration(DAY, 3650 * DAY), '30d', 'How long events and finished deliveries stay in the log, and so how long a repeated event id is recognised.'),
  publishAttempts: setting('PUBLISH_ATTEMPTS', flag, 'false', 'Writes each attempt to the topic `attempts`, which `migrate` then makes.'),
  purgeInterval: setting('PURGE_INTERVAL', duration(SECOND / 10, DAY), '10m', 'How often the log is purged.'),
};
