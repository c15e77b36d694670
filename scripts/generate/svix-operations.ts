/* The words of the routes that Svix's clients call, in the form of operations.ts. */

import type { Group } from './document.js';

const application = { name: 'Acme' };
const endpoint = { url: 'https://partner.example/hooks', filterTypes: ['order.created'] };
const period = { since: '2026-01-15T00:00:00Z' };
const type = { description: 'An order has left the warehouse.' };
const headers = { headers: { 'X-Shop': 'north' } };
const message = {
  type: 'object',
  required: ['eventType', 'payload'],
  properties: {
    eventType: { type: 'string' },
    eventId: { type: ['string', 'null'] },
    channels: { type: ['array', 'null'], items: { type: 'string' } },
    payload: { type: 'object', additionalProperties: true },
  },
};

// prettier-ignore
export const SVIX_GROUP: Group = {
  tag: 'Svix',
  description: "For programs that call Svix's clients. An application is a tenant, an endpoint a subscription, and a message an event.",
  refusal: { $ref: '#/components/schemas/SvixRefusal' },
  invalid: 422,
  operations: {
    'SvixApplicationsController.list': ['svixListApplications', 'List applications'],
    'SvixApplicationsController.create': ['svixCreateApplication', 'Create an application', { also: [200], example: application }],
    'SvixApplicationsController.get': ['svixGetApplication', 'Get an application by its id or uid'],
    'SvixApplicationsController.put': ['svixPutApplication', 'Replace or create an application', { also: [201], example: application }],
    'SvixApplicationsController.patch': ['svixPatchApplication', 'Change the fields given', { example: application }],
    'SvixApplicationsController.delete': ['svixDeleteApplication', 'Delete an application and all its data'],
    'SvixEndpointsController.list': ['svixListEndpoints', 'List endpoints'],
    'SvixEndpointsController.create': ['svixCreateEndpoint', 'Create an endpoint', { example: endpoint }],
    'SvixEndpointsController.get': ['svixGetEndpoint', 'Get an endpoint by its id or uid'],
    'SvixEndpointsController.put': ['svixPutEndpoint', 'Replace or create an endpoint', { also: [201], example: endpoint }],
    'SvixEndpointsController.patch': ['svixPatchEndpoint', 'Change the fields given', { example: { disabled: true } }],
    'SvixEndpointsController.delete': ['svixDeleteEndpoint', 'Delete an endpoint'],
    'SvixEndpointSettingsController.secret': ['svixGetSecret', 'Get the secret of an endpoint that came through this API'],
    'SvixEndpointSettingsController.rotate': ['svixRotateSecret', 'Replace the secret', { example: { key: null } }],
    'SvixEndpointSettingsController.headers': ['svixGetHeaders', "Get an endpoint's headers"],
    'SvixEndpointSettingsController.putHeaders': ['svixPutHeaders', 'Replace them', { example: headers }],
    'SvixEndpointSettingsController.patchHeaders': ['svixPatchHeaders', 'Change the headers given', { example: headers }],
    'SvixEndpointSettingsController.transformation': ['svixGetTransformation', "Get an endpoint's transformation"],
    'SvixEndpointSettingsController.patchTransformation': ['svixPatchTransformation', 'Set or remove it', { example: { enabled: false } }],
    'SvixPublishingController.publish': ['svixCreateMessage', 'Publish a message', { body: message, example: { eventType: 'order.shipped', payload: { id: 1 } } }],
    'SvixLogController.messageList': ['svixListMessages', 'List messages'],
    'SvixLogController.message': ['svixGetMessage', 'Get a message by its id or eventId'],
    'SvixLogController.endpointsOfMessage': ['svixListEndpointsOfMessage', 'List the endpoints that a message is owed to'],
    'SvixLogController.messagesOfEndpoint': ['svixListMessagesOfEndpoint', 'List the messages that are owed to an endpoint'],
    'SvixLogController.attemptsOfEndpoint': ['svixListAttemptsOfEndpoint', "List an endpoint's attempts"],
    'SvixLogController.attemptsOfMessage': ['svixListAttemptsOfMessage', "List a message's attempts"],
    'SvixLogController.olderAttemptsOfMessage': ['svixListAttempts', 'The same, as older clients ask'],
    'SvixLogController.olderAttemptsOfBoth': ['svixListAttemptsOfBoth', 'The same for one endpoint'],
    'SvixLogController.attempt': ['svixGetAttempt', 'Get an attempt'],
    'SvixActionsController.resend': ['svixResend', 'Send a message to an endpoint again'],
    'SvixActionsController.recover': ['svixRecover', "Send a period's failed messages again", { example: period }],
    'SvixActionsController.replayMissing': ['svixReplayMissing', "Send a period's messages that the endpoint never got", { example: period }],
    'SvixActionsController.sendExample': ['svixSendExample', "Send a type's example now, once", { example: { eventType: 'order.shipped' } }],
    'SvixActionsController.stats': ['svixGetEndpointStats', "Count an endpoint's messages"],
    'SvixActionsController.expunge': ['svixExpungeMessage', "Erase a message's payload, and cancel what is unsent"],
    'SvixEventTypesController.list': ['svixListEventTypes', 'List event types'],
    'SvixEventTypesController.create': ['svixCreateEventType', 'Add an event type', { example: { name: 'order.shipped', ...type } }],
    'SvixEventTypesController.get': ['svixGetEventType', 'Get an event type'],
    'SvixEventTypesController.put': ['svixPutEventType', 'Replace or add an event type', { also: [201], example: type }],
    'SvixEventTypesController.patch': ['svixPatchEventType', 'Change the fields given', { example: type }],
    'SvixEventTypesController.delete': ['svixDeleteEventType', 'Archive an event type, or remove it with expunge'],
    'SvixAccessController.portalAccess': ['svixPortalAccess', 'Make a portal link', { example: { readOnly: true } }],
    'SvixAccessController.dashboardAccess': ['svixDashboardAccess', 'The same, as older clients ask', { example: {} }],
    'SvixAccessController.expireAll': ['svixExpireAll', "End an application's portal links", { example: { sessionIds: ['ann'] } }],
    'SvixAccessController.logout': ['svixLogout', 'Revoke the portal token that asks'],
    'SvixAccessController.health': ['svixHealth', 'Answer 204'],
  },
};
