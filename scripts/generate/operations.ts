/* The words of each route, by its handler. The generator fails on a route that is missing here. */

import type { Group } from './document.js';
import { SVIX_GROUP } from './svix-operations.js';

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const event = ref('EventInput');
const addressed = ref('AddressedEventInput');
const eventWithData = {
  allOf: [
    ref('Event'),
    {
      type: 'object',
      required: ['data', 'deliveries'],
      properties: { data: {}, deliveries: { type: 'array', items: ref('Delivery') } },
    },
  ],
};

const source = {
  map: { id: '{header.id}', type: 'order.{header.eventType}', tenant: '{value.store}', data: '{value}' },
};

/** The reference itself, and pages for a browser. */
export const UNLISTED = [
  ...['spec', 'page', 'style', 'script'].map((name) => `ReferenceController.${name}`),
  'PublicCatalogController.show',
  ...['login', 'callback'].map((name) => `SignInController.${name}`),
  ...['show', 'confirm'].map((name) => `AlertAddressesController.${name}`),
];

// prettier-ignore
export const GROUPS: Group[] = [
  {
    tag: 'Events',
    description: 'Facts that producers publish.',
    operations: {
      'PublishingController.publish': ['publishEvents', 'Publish one event, or an array of them: all or none. CloudEvents are taken too', { body: { anyOf: [event, { type: 'array', items: event }] }, example: { type: 'order.shipped', key: 'ord_123', data: { shipping_method: 'express' } } }],
      'PublishingController.publishToAudiences': ['publishToAudiences', 'Publish events that each name their tenant, tenants or labels: all or none', { body: { anyOf: [addressed, { type: 'array', items: addressed }] }, example: { type: 'order.shipped', labels: { region: 'eu' }, data: {} } }],
      'EventsController.withdraw': ['withdrawEvent', 'Withdraw an event whose deliverAt has not come'],
      'EventsController.list': ['listEvents', 'List events'],
      'EventsController.get': ['getEvent', 'Get an event with its data and deliveries', { answer: eventWithData }],
      'EventsController.journey': ['getEventJourney', 'Explain which subscriptions an event reached, and why'],
      'ErasuresController.start': ['startErasure', "Erase the data of a key's events, or of these events, and cancel what is unsent", { example: { key: 'cus_42' } }],
      'ErasuresController.get': ['getErasure', "Get an erasure's progress"],
      'ErasuresController.startEverywhere': ['startErasureEverywhere', 'Erase the same in every tenant, as one job', { example: { key: 'cus_42' } }],
      'ErasuresController.getEverywhere': ['getErasureEverywhere', "Get such an erasure's progress"],
      'AcrossTenantsController.rejectedEvents': ['listRejectedEvents', 'List the records that could not be used'],
      'AcrossTenantsController.rejectedEvent': ['getRejectedEvent', 'Get a rejected record with its value'],
      'AcrossTenantsController.deleteRejectedEvent': ['deleteRejectedEvent', 'Erase a rejected record, from its topic too'],
      'RedrivesController.start': ['startRedrive', 'Route rejected records again, from their whole originals', { example: { code: 'tenant_not_found' } }],
      'RedrivesController.get': ['getRedrive', "Get a redrive's progress"],
    },
  },
  {
    tag: 'Sources',
    description: 'Existing topics, and how their records become events.',
    operations: {
      'SourcesController.list': ['listSources', 'List sources'],
      'SourcesController.put': ['putSource', 'Add a source, or replace its map, filter and format', { also: [201], example: source }],
      'SourcesController.get': ['getSource', 'Get a source with its lag and latest rejection'],
      'SourcesController.delete': ['deleteSource', 'Stop reading a topic'],
      'SourcesController.preview': ['previewSource', "Show what the topic's latest records would become", { example: source }],
    },
  },
  {
    tag: 'Subscriptions',
    description: 'Receivers, and the events that they want.',
    operations: {
      'SubscriptionsController.create': ['createSubscription', 'Subscribe', { as: 'NewSubscription', example: { url: 'https://partner.example/hooks', eventTypes: ['order.*'], filter: { shipping_method: 'express' } } }],
      'SubscriptionsController.list': ['listSubscriptions', 'List subscriptions', { as: 'Subscription' }],
      'SubscriptionsController.get': ['getSubscription', 'Get a subscription', { as: 'Subscription' }],
      'SubscriptionsController.update': ['updateSubscription', 'Change the fields given; null puts one back to its default', { as: 'Subscription', example: { enabled: false } }],
      'SubscriptionsController.delete': ['deleteSubscription', 'Delete a subscription'],
      'SubscriptionsController.test': ['testSubscription', 'Send a test event now, once', { example: { eventType: 'webhook.test' } }],
      'SubscriptionsController.preview': ['previewSubscription', 'Show the request that an event would become, and send nothing', { example: { event: { type: 'order.shipped', data: { id: 1 } } } }],
      'SubscriptionsController.rotateSecret': ['rotateSecret', 'Replace the signing secret', { example: { overlap: '24h' } }],
      'SubscriptionsController.history': ['listSubscriptionHistory', 'List who changed what, and when'],
      'DestinationsController.list': ['listDestinations', 'List the kinds of destination that are offered, with their fields'],
      'PullsController.pull': ['pull', 'Fetch the webhooks that are due, or wait for the first', { example: { max: 100, wait: '0s' } }],
      'PullsController.ack': ['ack', 'Acknowledge pulled webhooks', { example: { receipts: ['from-a-pull'] } }],
      'PullsController.nack': ['nack', 'Give pulled webhooks back, as failed attempts', { example: { receipts: ['from-a-pull'], delay: '30s' } }],
    },
  },
  {
    tag: 'Deliveries',
    description: 'Each event owed to a subscription, with its attempts.',
    operations: {
      'DeliveriesController.list': ['listDeliveries', 'List deliveries'],
      'DeliveriesController.listOfSubscription': ['listSubscriptionDeliveries', "List one subscription's deliveries"],
      'DeliveriesController.get': ['getDelivery', 'Get a delivery with its payload and attempts'],
      'DeliveriesController.retry': ['retryDelivery', 'Send a failed, dead or succeeded delivery again now'],
      'DeliveriesController.cancel': ['cancelDelivery', 'End a pending or failed delivery as dead, and free its key'],
      'JobsController.cancelWaiting': ['cancelWaiting', "Cancel a subscription's waiting deliveries", { example: { key: 'ord_123' } }],
      'JobsController.recover': ['recoverSubscription', "Enable a subscription, and send all that it is owed in each key's order"],
      'JobsController.retryWaiting': ['retryWaiting', "Make a subscription's failed deliveries due now, in key order"],
      'JobsController.get': ['getJob', 'Get the progress of either'],
      'ReplaysController.start': ['startReplay', "Send a period's events to a subscription again", { example: { since: '2026-01-15T00:00:00Z', only: 'dead' } }],
      'ReplaysController.list': ['listReplays', 'List replays'],
      'ReplaysController.get': ['getReplay', "Get a replay's progress"],
      'StatsController.ofTenant': ['getStats', 'Get counts, success rate and latency over time'],
      'StatsController.ofSubscription': ['getSubscriptionStats', 'Get the same for one subscription'],
      'AcrossTenantsController.deadDeliveries': ['listDeadDeliveries', 'List dead deliveries across tenants', { as: 'DeadDelivery' }],
    },
  },
  {
    tag: 'Tenants',
    description: "The operator's customers, and their ways in.",
    operations: {
      'TenantsController.list': ['listTenants', 'List tenants', { as: 'Tenant' }],
      'TenantsController.put': ['putTenant', 'Create a tenant, or change the fields given', { as: 'Tenant', also: [201], example: { name: 'Acme' } }],
      'TenantsController.get': ['getTenant', 'Get a tenant', { as: 'Tenant' }],
      'TenantsController.delete': ['deleteTenant', 'Delete a tenant and all its data'],
      'KeysController.create': ['createKey', 'Issue an API key, which is shown once', { as: 'NewKey', example: { name: 'Shop', permissions: ['view', 'edit', 'publish'] } }],
      'KeysController.list': ['listKeys', 'List API keys', { as: 'Key' }],
      'KeysController.revoke': ['revokeKey', 'Revoke an API key'],
      'PortalLinksController.create': ['createPortalLink', "Make a link that signs a browser in to the tenant's dashboard", { as: 'NewPortalLink', example: { permissions: ['view'], expiresIn: '1h' } }],
      'PortalLinksController.list': ['listPortalLinks', 'List portal links', { as: 'PortalLink' }],
      'PortalLinksController.revoke': ['revokePortalLink', 'Revoke a portal link'],
    },
  },
  {
    tag: 'Operators',
    description: "The company's own keys and people, and the records of what was done.",
    operations: {
      'OperatorKeysController.create': ['createOperatorKey', 'Issue an operator key, which is shown once', { as: 'NewOperatorKey', example: { name: 'Orders module', permissions: ['publish'], eventTypes: ['order.*'] } }],
      'OperatorKeysController.list': ['listOperatorKeys', 'List operator keys', { as: 'OperatorKey' }],
      'OperatorKeysController.revoke': ['revokeOperatorKey', 'Revoke an operator key'],
      'SessionsController.list': ['listSessions', 'List who is signed in'],
      'SessionsController.end': ['endSession', 'End a session'],
      'SessionsController.signOut': ['signOut', "End the caller's own session"],
      'RecordsController.audit': ['listAudit', 'List who did what'],
      'RecordsController.usage': ['listUsage', "List each tenant's usage for each day"],
      'SearchController.search': ['searchSubscriptions', 'Search subscriptions across tenants'],
      'ConfigurationController.apply': ['applyConfiguration', 'Make the installation match these entries, in JSON or YAML: all or none', { body: { type: 'array', items: { type: 'object', additionalProperties: true } }, example: [{ kind: 'tenant', id: 'acme', name: 'Acme' }] }],
    },
  },
  {
    tag: 'Catalog',
    description: 'The event types that can be subscribed to.',
    operations: {
      'CatalogController.list': ['listEventTypes', 'List event types'],
      'CatalogController.get': ['getEventType', 'Get an event type'],
      'CatalogController.put': ['putEventType', 'Add an event type, or change the fields given', { also: [201], example: { description: 'An order has left the warehouse.', category: 'Fulfillment' } }],
      'CatalogController.delete': ['deleteEventType', 'Remove an event type'],
      'PlansController.list': ['listPlans', 'List plans'],
      'PlansController.get': ['getPlan', 'Get a plan'],
      'PlansController.put': ['putPlan', 'Create or replace a plan', { also: [201], example: { eventTypes: ['order.*'], hide: { 'order.*': ['customer.email'] } } }],
      'PlansController.delete': ['deletePlan', 'Delete a plan that no tenant has'],
      'CatalogDocumentsController.import': ['importCatalog', 'Import a catalog, AsyncAPI or OpenAPI document, in JSON or YAML: all or none', { body: { type: 'object', additionalProperties: true }, example: { eventTypes: [{ name: 'order.shipped', category: 'Fulfillment' }] } }],
      'CatalogDocumentsController.asyncApi': ['exportCatalog', 'Get the catalog as AsyncAPI 3'],
    },
  },
  {
    tag: 'Dialects',
    description: 'Wire formats: envelope, headers, signature and retries.',
    operations: {
      'DialectsController.list': ['listDialects', "List the presets and the operator's own", { as: 'Dialect' }],
      'DialectsController.get': ['getDialect', 'Get a dialect, fully resolved', { as: 'Dialect' }],
      'DialectsController.put': ['putDialect', 'Create or replace a dialect', { as: 'Dialect', also: [201], body: ref('DialectInput'), example: { extends: 'regen', signature: { header: 'X-Acme-Signature' } } }],
      'DialectsController.delete': ['deleteDialect', 'Delete a dialect that is not in use'],
      'HandshakesController.open': ['openHandshakeLink', "Pass a handshake by opening the link that it sent"],
      'HandshakesController.callBack': ['postHandshakeLink', 'The same by POST'],
    },
  },
  {
    tag: 'Moving',
    description: 'Dialects, event types, tenants, keys, subscriptions and sources, in bulk.',
    operations: {
      'MovingController.import': ['importFile', "Import the good lines of JSON Lines or CSV, and name the bad ones", { body: { type: 'object', additionalProperties: true }, example: { kind: 'tenant', id: 'auth0|77' } }],
      'MovingController.export': ['exportLines', 'List everything as the lines of an import, oldest first'],
    },
  },
  {
    tag: 'Service',
    description: 'This installation.',
    operations: {
      'AcrossTenantsController.overview': ['getOverview', 'Get rates, lag, backlog, rejections, and who is worst off'],
      'IdentityController.get': ['getIdentity', 'Say whose key this is, and what it may do'],
      'ModulesController.list': ['listModules', 'List the modules that a subscription may name in place of a URL'],
      'EgressController.list': ['listEgressAddresses', 'List the addresses that receivers may allow-list'],
      'ReadinessController.ready': ['getReadiness', 'Answer 200 once events can flow'],
    },
  },
  {
    tag: 'PROIGN',
    description: "For partners who already call PROIGN's subscription API.",
    operations: {
      'ProignController.create': ['proignCreate', 'Subscribe', { example: { event_type: 'order.shipped', target_module: 'external', webhook_url: 'https://partner.example/hooks' } }],
      'ProignController.list': ['proignList', 'List subscriptions'],
      'ProignController.get': ['proignGet', 'Get a subscription'],
      'ProignController.delete': ['proignDelete', 'Delete a subscription'],
      'ProignController.test': ['proignTest', 'Send a test event'],
      'ProignController.deliveries': ['proignDeliveries', "List a subscription's deliveries"],
    },
  },
  {
    tag: 'Regen',
    description: "For partners who already call Regen's webhook API. The tenant is the key's.",
    operations: {
      'RegenController.create': ['regenCreate', 'Subscribe', { example: { name: 'Orders', url: 'https://partner.example/hooks', events: ['order.created'] } }],
      'RegenController.list': ['regenList', 'List webhooks'],
      'RegenController.get': ['regenGet', 'Get a webhook'],
      'RegenController.update': ['regenUpdate', 'Change the fields given', { example: { active: false } }],
      'RegenController.delete': ['regenDelete', 'Delete a webhook'],
      'RegenController.test': ['regenTest', 'Send a test event'],
    },
  },
  {
    tag: 'Price2b',
    description: "For partners who already call Price2b's subscription API. The tenant is the key's.",
    refusal: ref('Price2bRefusal'),
    operations: {
      'Price2bController.availableEvents': ['price2bAvailableEvents', 'List event types'],
      'Price2bController.create': ['price2bCreate', 'Subscribe', { example: { endpoint_url: 'https://partner.example/hooks', events: ['order.created'] } }],
      'Price2bController.list': ['price2bList', 'List subscriptions'],
      'Price2bController.get': ['price2bGet', 'Get a subscription'],
      'Price2bController.update': ['price2bUpdate', 'Change the fields given', { example: { active: false } }],
      'Price2bController.delete': ['price2bDelete', 'Delete a subscription'],
      'Price2bController.test': ['price2bTest', 'Send a test event'],
    },
  },
  SVIX_GROUP,
];
