// Written by "npm run generate". Do not edit.

/**
 * An event with exactly one of `tenant`, `tenants` and `labels`.
 */
export type AddressedEventInput = EventInput & {
  tenant?: string;
  /**
   * @minItems 1
   * @maxItems 10000
   */
  tenants?: string[];
  /**
   * Every tenant that has them all.
   */
  labels?: {
    [k: string]: string;
  };
};

export interface Operations {
  publishEvents: {
    path: {
      tenant: string;
    };
    query: {};
    body: EventInput | EventInput[];
    answer: {
      ids: string[];
    };
  };
  listEvents: {
    path: {
      tenant: string;
    };
    query: {
      limit?: number;
      cursor?: string;
      since?: string;
      until?: string;
      type?: string;
      key?: string;
      subject?: string;
    };
    body: undefined;
    answer: {
      data: Event[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  publishToAudiences: {
    path: {};
    query: {};
    body: AddressedEventInput | AddressedEventInput[];
    answer: {
      ids: string[];
    };
  };
  withdrawEvent: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Event;
  };
  getEvent: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Event & {
      data: unknown;
      deliveries: Delivery[];
    };
  };
  getEventJourney: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Journey;
  };
  startErasure: {
    path: {
      tenant: string;
    };
    query: {};
    body: ErasureInput;
    answer: Erasure;
  };
  getErasure: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Erasure;
  };
  startErasureEverywhere: {
    path: {};
    query: {};
    body: ErasureInput;
    answer: Erasure;
  };
  getErasureEverywhere: {
    path: {
      id: string;
    };
    query: {};
    body: undefined;
    answer: Erasure;
  };
  listRejectedEvents: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
      tenant?: string;
      topic?: string;
    };
    body: undefined;
    answer: {
      data: RejectedEvent[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getRejectedEvent: {
    path: {
      id: string;
    };
    query: {};
    body: undefined;
    answer: RejectedEventDetail;
  };
  deleteRejectedEvent: {
    path: {
      id: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  startRedrive: {
    path: {};
    query: {};
    body: RedriveInput;
    answer: Redrive;
  };
  getRedrive: {
    path: {
      id: string;
    };
    query: {};
    body: undefined;
    answer: Redrive;
  };
  listSources: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Source[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  putSource: {
    path: {
      topic: string;
    };
    query: {};
    body: SourceInput;
    answer: SourceDetail;
  };
  getSource: {
    path: {
      topic: string;
    };
    query: {};
    body: undefined;
    answer: SourceDetail;
  };
  deleteSource: {
    path: {
      topic: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  previewSource: {
    path: {
      topic: string;
    };
    query: {};
    body: SourceInput;
    answer: SourcePreview;
  };
  createSubscription: {
    path: {
      tenant: string;
    };
    query: {};
    body: NewSubscriptionInput;
    answer: NewSubscription;
  };
  listSubscriptions: {
    path: {
      tenant: string;
    };
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Subscription[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getSubscription: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Subscription;
  };
  updateSubscription: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: SubscriptionChangesInput;
    answer: Subscription;
  };
  deleteSubscription: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  testSubscription: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: TestInput;
    answer: TestResult;
  };
  previewSubscription: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: PreviewInput;
    answer: RequestPreview;
  };
  rotateSecret: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: RotationInput;
    answer: RotatedSecret;
  };
  listSubscriptionHistory: {
    path: {
      tenant: string;
      id: string;
    };
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: HistoryEntry[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  listDestinations: {
    path: {};
    query: {};
    body: undefined;
    answer: {
      data: DestinationKind[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  pull: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: PullInput;
    answer: PullAnswer;
  };
  ack: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: AckInput;
    answer: Settled;
  };
  nack: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: NackInput;
    answer: Settled;
  };
  listDeliveries: {
    path: {
      tenant: string;
    };
    query: {
      limit?: number;
      cursor?: string;
      since?: string;
      until?: string;
      status?: 'pending' | 'sending' | 'succeeded' | 'failed' | 'dead';
      subscriptionId?: string;
      eventType?: string;
      eventId?: string;
      key?: string;
      subject?: string;
      q?: string;
    };
    body: undefined;
    answer: {
      data: Delivery[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  listSubscriptionDeliveries: {
    path: {
      tenant: string;
      id: string;
    };
    query: {
      limit?: number;
      cursor?: string;
      since?: string;
      until?: string;
      status?: 'pending' | 'sending' | 'succeeded' | 'failed' | 'dead';
      subscriptionId?: string;
      eventType?: string;
      eventId?: string;
      key?: string;
      subject?: string;
      q?: string;
    };
    body: undefined;
    answer: {
      data: Delivery[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getDelivery: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: DeliveryDetail;
  };
  retryDelivery: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Delivery;
  };
  cancelDelivery: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Delivery;
  };
  cancelWaiting: {
    path: {
      tenant: string;
      subscriptionId: string;
    };
    query: {};
    body: WaitingInput;
    answer: Job;
  };
  recoverSubscription: {
    path: {
      tenant: string;
      subscriptionId: string;
    };
    query: {};
    body: undefined;
    answer: Job;
  };
  retryWaiting: {
    path: {
      tenant: string;
      subscriptionId: string;
    };
    query: {};
    body: undefined;
    answer: Job;
  };
  getJob: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Job;
  };
  startReplay: {
    path: {
      tenant: string;
      subscriptionId: string;
    };
    query: {};
    body: ReplayInput;
    answer: Replay;
  };
  listReplays: {
    path: {
      tenant: string;
      subscriptionId: string;
    };
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Replay[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getReplay: {
    path: {
      tenant: string;
      subscriptionId: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: Replay;
  };
  getStats: {
    path: {
      tenant: string;
    };
    query: {
      window?: '1h' | '24h' | '7d' | '30d';
    };
    body: undefined;
    answer: Stats;
  };
  getSubscriptionStats: {
    path: {
      tenant: string;
      subscriptionId: string;
    };
    query: {
      window?: '1h' | '24h' | '7d' | '30d';
    };
    body: undefined;
    answer: Stats;
  };
  listDeadDeliveries: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
      tenant?: string;
    };
    body: undefined;
    answer: {
      data: DeadDelivery[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  listTenants: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Tenant[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  putTenant: {
    path: {
      tenant: string;
    };
    query: {};
    body: TenantInput;
    answer: Tenant;
  };
  getTenant: {
    path: {
      tenant: string;
    };
    query: {};
    body: undefined;
    answer: Tenant;
  };
  deleteTenant: {
    path: {
      tenant: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  createKey: {
    path: {
      tenant: string;
    };
    query: {};
    body: KeyInput;
    answer: NewKey;
  };
  listKeys: {
    path: {
      tenant: string;
    };
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Key[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  revokeKey: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  createPortalLink: {
    path: {
      tenant: string;
    };
    query: {};
    body: PortalLinkInput;
    answer: NewPortalLink;
  };
  listPortalLinks: {
    path: {
      tenant: string;
    };
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: PortalLink[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  revokePortalLink: {
    path: {
      tenant: string;
      id: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  createOperatorKey: {
    path: {};
    query: {};
    body: OperatorKeyInput;
    answer: NewOperatorKey;
  };
  listOperatorKeys: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: OperatorKey[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  revokeOperatorKey: {
    path: {
      id: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  listSessions: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Session[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  endSession: {
    path: {
      id: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  signOut: {
    path: {};
    query: {};
    body: undefined;
    answer: void;
  };
  listAudit: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
      /**
       * A time, or a day in UTC such as 2027-01-31, which stands for its start.
       */
      since?: string;
      /**
       * A time, or a day in UTC such as 2027-01-31, which stands for its start.
       */
      until?: string;
      tenant?: string;
      /**
       * An id or a name.
       */
      actor?: string;
      action?: string;
    };
    body: undefined;
    answer: {
      data: AuditEntry[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  listUsage: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
      /**
       * A time, or a day in UTC such as 2027-01-31, which stands for its start.
       */
      since?: string;
      /**
       * A time, or a day in UTC such as 2027-01-31, which stands for its start.
       */
      until?: string;
      tenant?: string;
      /**
       * CSV has the whole period, in no pages. `Accept: text/csv` asks for it too.
       */
      format?: 'json' | 'csv';
    };
    body: undefined;
    answer: {
      data: Usage[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  searchSubscriptions: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
      host?: string;
      /**
       * Those that would get this type, by its name, a group or `*`.
       */
      eventType?: string;
      /**
       * Those that get this version of `eventType`, or without that of any type.
       */
      dataVersion?: string;
      health?: 'healthy' | 'degraded' | 'unhealthy' | 'disabled';
      tenant?: string;
    };
    body: undefined;
    answer: {
      data: {
        headers: {
          [k: string]: string;
        };
        url: string | null;
        module: string | null;
        destination: Destination | null;
        eventTypes: string[];
        filter: {
          [k: string]: unknown;
        } | null;
        name: string | null;
        description: string | null;
        metadata: {
          [k: string]: unknown;
        } | null;
        dialect: string;
        signed: boolean;
        signature: 'ed25519' | 'hmac';
        method: 'PATCH' | 'POST' | 'PUT';
        transform: string | null;
        maxInFlight: number;
        rateLimit: number | null;
        batch: BatchSettings | null;
        includeChildren: boolean;
        dataVersions: {
          [k: string]: string;
        } | null;
        coalesce: boolean;
        alertEmails: string[] | null;
        enabled: boolean;
        auth:
          | {
              type: 'oauth2';
              tokenUrl: string;
              clientId: string;
              clientSecret: string;
              scope?: string;
              audience?: string;
              resource?: string;
            }
          | {
              type: 'basic';
              username: string;
              password: string;
            }
          | null;
        tls: {
          ca?: string;
          clientCertificate?: string;
          clientKey?: string;
        } | null;
        publicKey: string | null;
        /**
         * Where its `destination` is, in one line.
         */
        destinationAddress: string | null;
        timeout: string;
        ordered: boolean;
        disableAfter: {
          failures: number;
          duration: string;
        };
        retry: {
          schedule: string[];
          maxAttempts: number;
          maxAge: string;
        };
        /**
         * Counts from 1 within the tenant and is never reused. It ends the id of each of its deliveries.
         */
        number: number;
        tenant: string;
        id: string;
        /**
         * The id by which its partner knows it. It serves wherever its own does.
         */
        externalId?: string;
        verification: 'failed' | 'none' | 'pending' | 'verified';
        /**
         * Why the handshake failed.
         */
        verificationError: string | null;
        disabledReason: string | null;
        createdAt: string;
        updatedAt: string;
        health: Health | null;
        owed: Owed | null;
      }[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  applyConfiguration: {
    path: {};
    query: {
      /**
       * Only compare.
       */
      dryRun?: boolean;
      /**
       * Also remove what the entries lack, of the kinds that they hold.
       */
      prune?: boolean;
      /**
       * A dry run's `removals`. Nothing is done if pruning would now remove anything else.
       */
      removals?: string;
    };
    body: {
      [k: string]: unknown;
    }[];
    answer: Reconciliation;
  };
  listEventTypes: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: EventType[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getEventType: {
    path: {
      name: string;
    };
    query: {};
    body: undefined;
    answer: EventType;
  };
  putEventType: {
    path: {
      name: string;
    };
    query: {};
    body: EventTypeInput;
    answer: EventType;
  };
  deleteEventType: {
    path: {
      name: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  listPlans: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Plan[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getPlan: {
    path: {
      name: string;
    };
    query: {};
    body: undefined;
    answer: Plan;
  };
  putPlan: {
    path: {
      name: string;
    };
    query: {};
    body: PlanInput;
    answer: Plan;
  };
  deletePlan: {
    path: {
      name: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  importCatalog: {
    path: {};
    query: {
      dryRun?: boolean;
    };
    body: {
      [k: string]: unknown;
    };
    answer: ImportedCatalog;
  };
  exportCatalog: {
    path: {};
    query: {};
    body: undefined;
    answer: {
      [k: string]: unknown;
    };
  };
  listDialects: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
    };
    body: undefined;
    answer: {
      data: Dialect[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getDialect: {
    path: {
      name: string;
    };
    query: {};
    body: undefined;
    answer: Dialect;
  };
  putDialect: {
    path: {
      name: string;
    };
    query: {};
    body: DialectInput;
    answer: Dialect;
  };
  deleteDialect: {
    path: {
      name: string;
    };
    query: {};
    body: undefined;
    answer: void;
  };
  openHandshakeLink: {
    path: {
      token: string;
    };
    query: {};
    body: undefined;
    answer: LinkResult;
  };
  postHandshakeLink: {
    path: {
      token: string;
    };
    query: {};
    body: undefined;
    answer: LinkResult;
  };
  importFile: {
    path: {};
    query: {
      dryRun?: boolean;
      kind?: 'dialect' | 'eventType' | 'plan' | 'tenant' | 'key' | 'operatorKey' | 'subscription' | 'source';
    };
    body: {
      [k: string]: unknown;
    };
    answer: ImportReport;
  };
  exportLines: {
    path: {};
    query: {
      limit?: number;
      cursor?: string;
      secrets?: boolean;
    };
    body: undefined;
    answer: {
      data: {
        [k: string]: unknown;
      }[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  getOverview: {
    path: {};
    query: {
      window?: '1h' | '24h';
    };
    body: undefined;
    answer: Overview;
  };
  getIdentity: {
    path: {};
    query: {};
    body: undefined;
    answer: Identity;
  };
  listModules: {
    path: {};
    query: {};
    body: undefined;
    answer: {
      data: {
        name: string;
      }[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
  listEgressAddresses: {
    path: {};
    query: {};
    body: undefined;
    answer: {
      data: string[];
      /**
       * Pass it as `cursor` for the next page.
       */
      nextCursor: string | null;
    };
  };
}
export interface EventInput {
  /**
   * Generated if left out. The same id again is the same event, and is not delivered twice.
   */
  id?: string | number;
  /**
   * What happened.
   */
  type: string;
  /**
   * The resource that it is about. Events with the same key arrive in order.
   */
  key?: string | number;
  /**
   * The part of your system that it comes from.
   */
  module?: string;
  /**
   * RFC 3339, or Unix seconds or milliseconds. Default: now.
   */
  timestamp?: string | number;
  /**
   * For dialects that carry one.
   */
  subject?: string;
  /**
   * One of its type's versions. Default: the oldest.
   */
  dataVersion?: string;
  /**
   * It is not sent before this time, which is at most 30 days ahead.
   */
  deliverAt?: string;
  /**
   * Any JSON value. Receivers get it byte for byte.
   */
  data: unknown;
}
export interface Event {
  id: string;
  type: string;
  tenant: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  dataVersion: string | null;
  timestamp: string;
  receivedAt: string;
  /**
   * Of a parent's copy: the tenant whose event it is.
   */
  child?: string;
  /**
   * Until it is due and in the log.
   */
  deliverAt?: string;
  withdrawn?: boolean;
  erased: boolean;
}
export interface Delivery {
  id: string;
  eventId: string;
  eventType: string;
  key: string | null;
  subscriptionId: string;
  status: 'dead' | 'failed' | 'pending' | 'sending' | 'succeeded';
  deadReason:
    | 'attempts_exhausted'
    | 'cancelled'
    | 'max_age_reached'
    | 'not_in_plan'
    | null
    | 'refused_by_receiver'
    | 'set_aside'
    | 'subscription_deleted'
    | 'superseded';
  attemptCount: number;
  lastStatusCode: number | null;
  lastError: string | null;
  nextAttemptAt: string | null;
  /**
   * Why a pending or failed delivery is not being sent.
   */
  waitingFor: 'consumer' | 'earlier_delivery' | null | 'retry' | 'subscription' | 'tenant' | 'turn';
  /**
   * The earlier delivery of the same key that this one waits behind.
   */
  blockedBy: string | null;
  /**
   * Its payload, requests and replies are gone.
   */
  erased: boolean;
  createdAt: string;
  updatedAt: string;
}
export interface Journey {
  eventId: string;
  eventType: string;
  routedAt: string;
  subscriptions: JourneyLeg[];
}
export interface JourneyLeg {
  subscriptionId: string;
  /**
   * Both are null once the subscription is deleted.
   */
  name: string | null;
  url: string | null;
  outcome:
    | 'created_later'
    | 'delivery'
    | 'disabled_too_long'
    | 'downgrade_failed'
    | 'erased'
    | 'filtered_out'
    | 'never_enabled'
    | 'not_in_log'
    | 'not_in_plan'
    | 'not_verified'
    | 'of_a_child'
    | 'scheduled'
    | 'test_for_another'
    | 'type_not_subscribed'
    | 'withdrawn';
  /**
   * Why there is no delivery, or why it was not sent.
   */
  reason: string | null;
  failedConditions: FailedCondition[];
  /**
   * Whether a replay of missing events would send it, with the subscription as it is now.
   */
  replayable: boolean;
  delivery: Delivery | null;
}
export interface FailedCondition {
  /**
   * Empty for the data as a whole, and for an `$or` or `$not` at the top of the filter.
   */
  path: string;
  operator: string;
  /**
   * The operator's operand.
   */
  expected: {
    [k: string]: unknown;
  };
  /**
   * Present if `expected` is only the start of the operand, because the answer already quotes much.
   */
  expectedTruncated?: boolean;
  /**
   * The value at the path, or a list if it led to several. Absent if it led to none.
   */
  actual?: {
    [k: string]: unknown;
  };
  /**
   * Present if `actual` is only the start of the value, because the answer already quotes much of the event.
   */
  actualTruncated?: boolean;
  message: string;
}
export interface ErasureInput {
  key?: string;
  /**
   * @minItems 1
   * @maxItems 1000
   */
  eventIds?: string[];
}
export interface Erasure {
  /**
   * Events whose data it has removed.
   */
  events: number;
  /**
   * Deliveries that had not been sent.
   */
  cancelled: number;
  /**
   * Rejected copies that it has deleted.
   */
  rejections: number;
  /**
   * Once it is completed: when the topics that carry events will have dropped their copies. Null if one keeps them for good.
   */
  copiesUntil: string | null;
  id: string;
  status: 'cancelled' | 'completed' | 'failed' | 'running';
  /**
   * Why it failed.
   */
  error: string | null;
  createdAt: string;
  finishedAt: string | null;
}
export interface RejectedEvent {
  id: string;
  at: string;
  code: string;
  reason: string;
  /**
   * What the record says of itself, as far as it can be read.
   */
  tenant: string | null;
  type: string | null;
  key: string | null;
  /**
   * `topic/partition/offset` of the record that was rejected.
   */
  origin: string | null;
  /**
   * In bytes.
   */
  size: number;
  /**
   * When a redrive routed it after all.
   */
  redrivenAt: string | null;
}
export interface RejectedEventDetail {
  /**
   * The start of the record's value, read as UTF-8.
   */
  value: string;
  truncated: boolean;
  id: string;
  at: string;
  code: string;
  reason: string;
  /**
   * What the record says of itself, as far as it can be read.
   */
  tenant: string | null;
  type: string | null;
  key: string | null;
  /**
   * `topic/partition/offset` of the record that was rejected.
   */
  origin: string | null;
  /**
   * In bytes.
   */
  size: number;
  /**
   * When a redrive routed it after all.
   */
  redrivenAt: string | null;
}
export interface RedriveInput {
  tenant?: string | null;
  code?: string | null;
  topic?: string | null;
  since?: string | null;
  /**
   * @minItems 1
   * @maxItems 1000
   */
  ids?: string[] | null;
}
export interface Redrive {
  /**
   * Records that became events.
   */
  redriven: number;
  /**
   * Those that their source now passes over.
   */
  skipped: number;
  /**
   * Those that still cannot be used. Each has its new reason.
   */
  rejected: number;
  /**
   * Those whose original Kafka no longer has, or that were erased.
   */
  gone: number;
  /**
   * What a running job is waiting for.
   */
  problem: string | null;
  id: string;
  status: 'cancelled' | 'completed' | 'failed' | 'running';
  /**
   * Why it failed.
   */
  error: string | null;
  createdAt: string;
  finishedAt: string | null;
}
export interface Source {
  topic: string;
  /**
   * `now`, `earliest` or a time.
   */
  startAt: string;
  /**
   * The consumer group that reads it.
   */
  group: string;
  createdAt: string;
  updatedAt: string;
  /**
   * A template for each field that the record does not give by itself.
   */
  map: {
    [k: string]: unknown;
  } | null;
  filter: {
    [k: string]: unknown;
  } | null;
  format: 'auto' | 'avro' | 'cloudevents' | 'connect' | 'json' | 'protobuf' | 'text';
}
export interface SourceInput {
  /**
   * At most 16384 bytes of JSON.
   */
  map?: {} | null;
  filter?: {} | null;
  format?: 'auto' | 'json' | 'text' | 'connect' | 'cloudevents' | 'avro' | 'protobuf' | null;
  /**
   * `now`, `earliest` or a time.
   */
  startAt?: string | null;
}
export interface SourceDetail {
  /**
   * Null too while the delivery service is away.
   */
  latestRejection: RejectedEvent | null;
  topic: string;
  /**
   * `now`, `earliest` or a time.
   */
  startAt: string;
  /**
   * The consumer group that reads it.
   */
  group: string;
  createdAt: string;
  updatedAt: string;
  /**
   * A template for each field that the record does not give by itself.
   */
  map: {
    [k: string]: unknown;
  } | null;
  filter: {
    [k: string]: unknown;
  } | null;
  format: 'auto' | 'avro' | 'cloudevents' | 'connect' | 'json' | 'protobuf' | 'text';
  state: 'forbidden' | 'reading' | 'topic_missing' | 'unknown' | 'waiting_for_registry';
  /**
   * The cause and the remedy, unless it is reading.
   */
  problem: string | null;
  /**
   * Records that wait, as of a second ago.
   */
  lag: number | null;
}
export interface SourcePreview {
  /**
   * Newest first.
   */
  data: PreviewedRecord[];
}
export interface PreviewedRecord {
  partition: number;
  offset: number;
  writtenAt: string | null;
  key: string | null;
  headers: {
    [k: string]: string;
  };
  /**
   * What `{value}` and the filter see, as JSON text. Of a record that cannot be decoded, its bytes as UTF-8.
   */
  value: string | null;
  /**
   * Whether the value and the data were too large to show whole.
   */
  truncated: boolean;
  outcome: 'event' | 'filtered_out' | 'rejected' | 'tombstone';
  event: PreviewedEvent | null;
  /**
   * Fields whose template had no value in this record, and which got their defaults.
   */
  defaulted: string[];
  /**
   * Of a rejection.
   */
  code: string | null;
  reason: string | null;
}
export interface PreviewedEvent {
  /**
   * The first 100. With these or labels, `tenant` is empty.
   */
  tenants?: string[];
  labels?: {
    [k: string]: string;
  };
  deliverAt?: string;
  id: string;
  type: string;
  tenant: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  dataVersion: string | null;
  timestamp: string;
  /**
   * Null if it is too large to show.
   */
  data: unknown;
}
export interface NewSubscriptionInput {
  url?: string | null;
  /**
   * One of your own modules, in place of a URL.
   */
  module?: string | null;
  /**
   * In place of a URL. Its credentials are write-only.
   */
  destination?:
    | {
        type: 'pull';
      }
    | {
        type: 'kafka';
        /**
         * @minItems 1
         * @maxItems 10
         */
        brokers: string[];
        topic: string;
        sasl?: {
          mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
          username: string;
          password: string;
        };
        /**
         * Default: on, except in the operator's own networks.
         */
        tls?: boolean;
      }
    | {
        type: 'sqs';
        queueUrl: string;
        region: string;
        accessKeyId: string;
        secretAccessKey: string;
      }
    | {
        type: 'rabbitmq';
        url: string;
        /**
         * One in the URL is moved here.
         */
        password?: string;
        exchange: string;
        /**
         * Default: the event's type.
         */
        routingKey?: string;
      }
    | {
        type: 's3';
        bucket: string;
        prefix?: string;
        /**
         * Only for a store other than AWS.
         */
        endpoint?: string;
        region: string;
        accessKeyId: string;
        secretAccessKey: string;
      };
  /**
   * Names, `order.*` or `orders/*` (any depth), or `*`. Letter case is ignored.
   *
   * @minItems 1
   * @maxItems 1000
   */
  eventTypes: string[];
  /**
   * Conditions on `data`, all of which must hold.
   */
  filter?: {} | null;
  name?: string | null;
  description?: string | null;
  /**
   * At most 16384 bytes of JSON.
   */
  metadata?: {} | null;
  /**
   * The wire format: envelope, headers, signature and retries.
   */
  dialect?: string | null;
  signed?: boolean | null;
  signature?: 'hmac' | 'ed25519' | null;
  method?: 'POST' | 'PUT' | 'PATCH' | null;
  /**
   * JavaScript that reshapes or cancels each webhook.
   */
  transform?: string | null;
  /**
   * Sent on every request. Values are write-only.
   */
  headers?: {
    [k: string]: string;
  } | null;
  auth?: {
    type: 'oauth2' | 'basic';
    tokenUrl?: string | null;
    clientId?: string | null;
    /**
     * Write-only.
     */
    clientSecret?: string | null;
    scope?: string | null;
    audience?: string | null;
    resource?: string | null;
    username?: string | null;
    /**
     * Write-only.
     */
    password?: string | null;
  } | null;
  tls?: {
    ca?: string | null;
    clientCertificate?: string | null;
    /**
     * Write-only.
     */
    clientKey?: string | null;
  } | null;
  retry?: {
    /**
     * @minItems 0
     * @maxItems 100
     *
     * Items: Is a duration such as "30s", "5m", "2h" or "7d", from 0s to 30d.
     */
    schedule?: string[];
    maxAttempts?: number;
    /**
     * Is a duration such as "30s", "5m", "2h" or "7d", from 1s to 365d.
     */
    maxAge?: string;
  } | null;
  /**
   * For the whole exchange. At most `60s`.
   */
  timeout?: string | null;
  /**
   * Events with the same `key` arrive in order, through retries.
   */
  ordered?: boolean | null;
  /**
   * Requests at once.
   */
  maxInFlight?: number | null;
  /**
   * Requests a second.
   */
  rateLimit?: number | null;
  batch?: {
    maxEvents: number;
    maxBytes?: number;
  } | null;
  disableAfter?: {
    failures?: number;
    /**
     * Is a duration such as "30s", "5m", "2h" or "7d", from 0s to 365d.
     */
    duration?: string;
  } | null;
  /**
   * It also gets the events of its tenant's children.
   */
  includeChildren?: boolean | null;
  /**
   * The version that it gets of each type. Of any other, it is the one that was newest when it was made.
   */
  dataVersions?: {
    [k: string]: string;
  } | null;
  /**
   * Of the deliveries that wait with one key and type, only the newest is sent.
   */
  coalesce?: boolean | null;
  /**
   * Get mail when it fails, is disabled or recovers, in place of its tenant's.
   *
   * @minItems 0
   * @maxItems 5
   */
  alertEmails?: string[] | null;
  /**
   * Signs each request. Shown only on creation and rotation.
   */
  secret?: string | null;
  enabled?: boolean | null;
}
export interface NewSubscription {
  /**
   * Sent on every request. Values are write-only.
   */
  headers: {
    [k: string]: string;
  };
  url: string | null;
  /**
   * One of your own modules, in place of a URL.
   */
  module: string | null;
  /**
   * In place of a URL. Its credentials are write-only.
   */
  destination: Destination | null;
  /**
   * Names, `order.*` or `orders/*` (any depth), or `*`. Letter case is ignored.
   */
  eventTypes: string[];
  /**
   * Conditions on `data`, all of which must hold.
   */
  filter: {
    [k: string]: unknown;
  } | null;
  name: string | null;
  description: string | null;
  /**
   * At most 16384 bytes of JSON.
   */
  metadata: {
    [k: string]: unknown;
  } | null;
  /**
   * The wire format: envelope, headers, signature and retries.
   */
  dialect: string;
  signed: boolean;
  signature: 'ed25519' | 'hmac';
  method: 'PATCH' | 'POST' | 'PUT';
  /**
   * JavaScript that reshapes or cancels each webhook.
   */
  transform: string | null;
  /**
   * Requests at once.
   */
  maxInFlight: number;
  /**
   * Requests a second.
   */
  rateLimit: number | null;
  batch: BatchSettings | null;
  /**
   * It also gets the events of its tenant's children.
   */
  includeChildren: boolean;
  /**
   * The version that it gets of each type. Of any other, it is the one that was newest when it was made.
   */
  dataVersions: {
    [k: string]: string;
  } | null;
  /**
   * Of the deliveries that wait with one key and type, only the newest is sent.
   */
  coalesce: boolean;
  /**
   * Get mail when it fails, is disabled or recovers, in place of its tenant's.
   */
  alertEmails: string[] | null;
  enabled: boolean;
  auth:
    | {
        type: 'oauth2';
        tokenUrl: string;
        clientId: string;
        clientSecret: string;
        scope?: string;
        audience?: string;
        resource?: string;
      }
    | {
        type: 'basic';
        username: string;
        password: string;
      }
    | null;
  tls: {
    ca?: string;
    clientCertificate?: string;
    clientKey?: string;
  } | null;
  publicKey: string | null;
  /**
   * Where its `destination` is, in one line.
   */
  destinationAddress: string | null;
  /**
   * For the whole exchange. At most `60s`.
   */
  timeout: string;
  /**
   * Events with the same `key` arrive in order, through retries.
   */
  ordered: boolean;
  disableAfter: {
    failures: number;
    duration: string;
  };
  retry: {
    schedule: string[];
    maxAttempts: number;
    maxAge: string;
  };
  /**
   * Counts from 1 within the tenant and is never reused. It ends the id of each of its deliveries.
   */
  number: number;
  tenant: string;
  id: string;
  /**
   * The id by which its partner knows it. It serves wherever its own does.
   */
  externalId?: string;
  verification: 'failed' | 'none' | 'pending' | 'verified';
  /**
   * Why the handshake failed.
   */
  verificationError: string | null;
  disabledReason: string | null;
  createdAt: string;
  updatedAt: string;
  health: Health | null;
  owed: Owed | null;
  /**
   * Signs each request. Shown only on creation and rotation.
   */
  secret: string;
}
export interface Destination {
  type: string;
}
export interface BatchSettings {
  maxEvents: number;
  /**
   * Of the whole body. An event that is larger by itself goes alone.
   */
  maxBytes?: number;
}
export interface Health {
  status: 'degraded' | 'disabled' | 'healthy' | 'unhealthy';
  consecutiveFailures: number;
  deliveryCount: number;
  lastDeliveryAt: string | null;
  lastSuccessAt: string | null;
  lastFailureAt: string | null;
  /**
   * The receiver has lately asked for a wait, so requests are spaced out.
   */
  paced: boolean;
  /**
   * The end of that wait, while it lasts.
   */
  pacedUntil: string | null;
  /**
   * Only if it is so: deliveries have waited for long, and nobody has pulled them.
   */
  consumerAbsent?: boolean;
  /**
   * Alert addresses that get no mail until they confirm, if there are any.
   */
  unconfirmedEmails?: string[];
}
export interface Owed {
  givenUp: number;
  waiting: number;
  /**
   * Matching events that came while the subscription was not collecting them.
   */
  skipped: number;
}
export interface Subscription {
  /**
   * Sent on every request. Values are write-only.
   */
  headers: {
    [k: string]: string;
  };
  url: string | null;
  /**
   * One of your own modules, in place of a URL.
   */
  module: string | null;
  /**
   * In place of a URL. Its credentials are write-only.
   */
  destination: Destination | null;
  /**
   * Names, `order.*` or `orders/*` (any depth), or `*`. Letter case is ignored.
   */
  eventTypes: string[];
  /**
   * Conditions on `data`, all of which must hold.
   */
  filter: {
    [k: string]: unknown;
  } | null;
  name: string | null;
  description: string | null;
  /**
   * At most 16384 bytes of JSON.
   */
  metadata: {
    [k: string]: unknown;
  } | null;
  /**
   * The wire format: envelope, headers, signature and retries.
   */
  dialect: string;
  signed: boolean;
  signature: 'ed25519' | 'hmac';
  method: 'PATCH' | 'POST' | 'PUT';
  /**
   * JavaScript that reshapes or cancels each webhook.
   */
  transform: string | null;
  /**
   * Requests at once.
   */
  maxInFlight: number;
  /**
   * Requests a second.
   */
  rateLimit: number | null;
  batch: BatchSettings | null;
  /**
   * It also gets the events of its tenant's children.
   */
  includeChildren: boolean;
  /**
   * The version that it gets of each type. Of any other, it is the one that was newest when it was made.
   */
  dataVersions: {
    [k: string]: string;
  } | null;
  /**
   * Of the deliveries that wait with one key and type, only the newest is sent.
   */
  coalesce: boolean;
  /**
   * Get mail when it fails, is disabled or recovers, in place of its tenant's.
   */
  alertEmails: string[] | null;
  enabled: boolean;
  auth:
    | {
        type: 'oauth2';
        tokenUrl: string;
        clientId: string;
        clientSecret: string;
        scope?: string;
        audience?: string;
        resource?: string;
      }
    | {
        type: 'basic';
        username: string;
        password: string;
      }
    | null;
  tls: {
    ca?: string;
    clientCertificate?: string;
    clientKey?: string;
  } | null;
  publicKey: string | null;
  /**
   * Where its `destination` is, in one line.
   */
  destinationAddress: string | null;
  /**
   * For the whole exchange. At most `60s`.
   */
  timeout: string;
  /**
   * Events with the same `key` arrive in order, through retries.
   */
  ordered: boolean;
  disableAfter: {
    failures: number;
    duration: string;
  };
  retry: {
    schedule: string[];
    maxAttempts: number;
    maxAge: string;
  };
  /**
   * Counts from 1 within the tenant and is never reused. It ends the id of each of its deliveries.
   */
  number: number;
  tenant: string;
  id: string;
  /**
   * The id by which its partner knows it. It serves wherever its own does.
   */
  externalId?: string;
  verification: 'failed' | 'none' | 'pending' | 'verified';
  /**
   * Why the handshake failed.
   */
  verificationError: string | null;
  disabledReason: string | null;
  createdAt: string;
  updatedAt: string;
  health: Health | null;
  owed: Owed | null;
}
export interface SubscriptionChangesInput {
  url?: string | null;
  /**
   * One of your own modules, in place of a URL.
   */
  module?: string | null;
  /**
   * In place of a URL. Its credentials are write-only.
   */
  destination?:
    | {
        type: 'pull';
      }
    | {
        type: 'kafka';
        /**
         * @minItems 1
         * @maxItems 10
         */
        brokers: string[];
        topic: string;
        sasl?: {
          mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
          username: string;
          password: string;
        };
        /**
         * Default: on, except in the operator's own networks.
         */
        tls?: boolean;
      }
    | {
        type: 'sqs';
        queueUrl: string;
        region: string;
        accessKeyId: string;
        secretAccessKey: string;
      }
    | {
        type: 'rabbitmq';
        url: string;
        /**
         * One in the URL is moved here.
         */
        password?: string;
        exchange: string;
        /**
         * Default: the event's type.
         */
        routingKey?: string;
      }
    | {
        type: 's3';
        bucket: string;
        prefix?: string;
        /**
         * Only for a store other than AWS.
         */
        endpoint?: string;
        region: string;
        accessKeyId: string;
        secretAccessKey: string;
      };
  /**
   * Names, `order.*` or `orders/*` (any depth), or `*`. Letter case is ignored.
   *
   * @minItems 1
   * @maxItems 1000
   */
  eventTypes?: string[];
  /**
   * Conditions on `data`, all of which must hold.
   */
  filter?: {} | null;
  name?: string | null;
  description?: string | null;
  /**
   * At most 16384 bytes of JSON.
   */
  metadata?: {} | null;
  /**
   * The wire format: envelope, headers, signature and retries.
   */
  dialect?: string | null;
  signed?: boolean | null;
  signature?: 'hmac' | 'ed25519' | null;
  method?: 'POST' | 'PUT' | 'PATCH' | null;
  /**
   * JavaScript that reshapes or cancels each webhook.
   */
  transform?: string | null;
  /**
   * Sent on every request. Values are write-only.
   */
  headers?: {
    [k: string]: string;
  } | null;
  auth?: {
    type: 'oauth2' | 'basic';
    tokenUrl?: string | null;
    clientId?: string | null;
    /**
     * Write-only.
     */
    clientSecret?: string | null;
    scope?: string | null;
    audience?: string | null;
    resource?: string | null;
    username?: string | null;
    /**
     * Write-only.
     */
    password?: string | null;
  } | null;
  tls?: {
    ca?: string | null;
    clientCertificate?: string | null;
    /**
     * Write-only.
     */
    clientKey?: string | null;
  } | null;
  retry?: {
    /**
     * @minItems 0
     * @maxItems 100
     *
     * Items: Is a duration such as "30s", "5m", "2h" or "7d", from 0s to 30d.
     */
    schedule?: string[];
    maxAttempts?: number;
    /**
     * Is a duration such as "30s", "5m", "2h" or "7d", from 1s to 365d.
     */
    maxAge?: string;
  } | null;
  /**
   * For the whole exchange. At most `60s`.
   */
  timeout?: string | null;
  /**
   * Events with the same `key` arrive in order, through retries.
   */
  ordered?: boolean | null;
  /**
   * Requests at once.
   */
  maxInFlight?: number | null;
  /**
   * Requests a second.
   */
  rateLimit?: number | null;
  batch?: {
    maxEvents: number;
    maxBytes?: number;
  } | null;
  disableAfter?: {
    failures?: number;
    /**
     * Is a duration such as "30s", "5m", "2h" or "7d", from 0s to 365d.
     */
    duration?: string;
  } | null;
  /**
   * It also gets the events of its tenant's children.
   */
  includeChildren?: boolean | null;
  /**
   * The version that it gets of each type. Of any other, it is the one that was newest when it was made.
   */
  dataVersions?: {
    [k: string]: string;
  } | null;
  /**
   * Of the deliveries that wait with one key and type, only the newest is sent.
   */
  coalesce?: boolean | null;
  /**
   * Get mail when it fails, is disabled or recovers, in place of its tenant's.
   *
   * @minItems 0
   * @maxItems 5
   */
  alertEmails?: string[] | null;
  /**
   * Signs each request. Shown only on creation and rotation.
   */
  secret?: string | null;
  enabled?: boolean | null;
}
export interface TestInput {
  eventType?: string;
}
export interface TestResult {
  ok: boolean;
  statusCode: number | null;
  durationMs: number;
  error: string | null;
  sentAt: string;
  deliveryId: string;
}
export interface PreviewInput {
  transform?: string | null;
  dialect?: string;
  /**
   * Default: the subscription's version of the event's type.
   */
  dataVersion?: string;
  eventId?: string;
  event?: {
    type: string;
    /**
     * At most 1048576 bytes of JSON.
     */
    data?: unknown;
    id?: string | null;
    key?: string | null;
    module?: string | null;
    subject?: string | null;
    dataVersion?: string | null;
    timestamp?: string | null;
  } | null;
}
export interface RequestPreview {
  method: string | null;
  url: string | null;
  /**
   * Secrets and signatures are masked.
   */
  headers: {
    [k: string]: string;
  } | null;
  body: string | null;
  cancelled: boolean;
  error: {
    message: string;
    line: number | null;
  } | null;
  /**
   * What the script gave to `console.log`.
   */
  logs: string[];
}
export interface RotationInput {
  /**
   * How long the old secret still signs. `0s` ends it at once.
   */
  overlap?: string;
  /**
   * Signs each request. Shown only on creation and rotation.
   */
  secret?: string;
}
export interface RotatedSecret {
  /**
   * Signs each request. Shown only on creation and rotation.
   */
  secret: string;
  /**
   * If the subscription signs with ed25519.
   */
  publicKey?: string;
}
export interface HistoryEntry {
  version: number;
  type: string;
  actor: string;
  /**
   * Of the key or the person, if it has one.
   */
  actorName: string | null;
  at: string;
  changes: {
    [k: string]: unknown;
  };
}
export interface DestinationKind {
  type: string;
  title: string;
  about: string;
  /**
   * Its subscriptions' defaults. It takes no batches if the second is null.
   */
  maxInFlight: number;
  batchEvents: number | null;
  fields: DestinationField[];
}
export interface DestinationField {
  /**
   * A member of a field follows a dot.
   */
  name: string;
  label: string;
  about: string | null;
  example: string | null;
  type: 'array' | 'boolean' | 'string';
  choices: string[] | null;
  required: boolean;
  secret: boolean;
}
export interface PullInput {
  max?: number;
  /**
   * How long to wait for the first.
   */
  wait?: string;
}
export interface PullAnswer {
  data: Pulled[];
  /**
   * Only if there is a reason why nothing can come.
   */
  notice?: string;
}
export interface Pulled {
  /**
   * To acknowledge it by.
   */
  receipt: string;
  headers: {
    [k: string]: string;
  };
  body: string;
}
export interface AckInput {
  /**
   * @minItems 0
   * @maxItems 1000
   */
  receipts: string[];
}
export interface Settled {
  /**
   * Those that changed nothing: their time had run out, or they were answered before.
   */
  stale: string[];
}
export interface NackInput {
  /**
   * @minItems 0
   * @maxItems 1000
   */
  receipts: string[];
  /**
   * When to hand them out again. Default: by the subscription's retry schedule.
   */
  delay?: string | null;
}
export interface DeliveryDetail {
  payload: string;
  /**
   * Only the start of a large transformed body is kept.
   */
  payloadTruncated: boolean;
  attempts: Attempt[];
  id: string;
  eventId: string;
  eventType: string;
  key: string | null;
  subscriptionId: string;
  status: 'dead' | 'failed' | 'pending' | 'sending' | 'succeeded';
  deadReason:
    | 'attempts_exhausted'
    | 'cancelled'
    | 'max_age_reached'
    | 'not_in_plan'
    | null
    | 'refused_by_receiver'
    | 'set_aside'
    | 'subscription_deleted'
    | 'superseded';
  attemptCount: number;
  lastStatusCode: number | null;
  lastError: string | null;
  nextAttemptAt: string | null;
  /**
   * Why a pending or failed delivery is not being sent.
   */
  waitingFor: 'consumer' | 'earlier_delivery' | null | 'retry' | 'subscription' | 'tenant' | 'turn';
  /**
   * The earlier delivery of the same key that this one waits behind.
   */
  blockedBy: string | null;
  /**
   * Its payload, requests and replies are gone.
   */
  erased: boolean;
  createdAt: string;
  updatedAt: string;
}
export interface Attempt {
  id: string;
  at: string;
  statusCode: number | null;
  durationMs: number;
  error: string | null;
  responseBody: string | null;
  /**
   * Only the start of a long reply is kept.
   */
  responseTruncated: boolean;
  /**
   * Kept only if the status was no 2xx. Secrets are masked.
   */
  responseHeaders: {
    [k: string]: string;
  } | null;
  /**
   * These are null if no HTTP request was made, or the log does not have it.
   */
  requestMethod: string | null;
  /**
   * As it was then.
   */
  subscriptionUrl: string | null;
  /**
   * Only if a transformation changed it.
   */
  requestUrl: string | null;
  /**
   * Secrets and signatures are masked.
   */
  requestHeaders: {
    [k: string]: string;
  } | null;
  /**
   * Its first 64 KiB, and only if it was not the delivery's `payload`.
   */
  requestBody: string | null;
  /**
   * The request was a batch, of which the log shows this delivery's share.
   */
  batched: boolean;
  timings: Timings | null;
}
export interface Timings {
  /**
   * Getting an OAuth2 token, and a request that a 401 made void.
   */
  tokenMs: number;
  dnsMs: number;
  connectMs: number;
  tlsMs: number;
  /**
   * From sending the request to the reply's end.
   */
  waitMs: number;
}
export interface WaitingInput {
  before?: string;
  eventType?: string;
  key?: string;
}
export interface Job {
  kind: 'cancel' | 'recover' | 'replay' | 'retry';
  subscriptionId: string;
  /**
   * How many it has cancelled, made due, or has put on their way.
   */
  deliveries: number;
  id: string;
  status: 'cancelled' | 'completed' | 'failed' | 'running';
  /**
   * Why it failed.
   */
  error: string | null;
  createdAt: string;
  finishedAt: string | null;
}
export interface ReplayInput {
  since: string;
  until?: string;
  only?: 'dead' | 'given_up' | 'cancelled' | 'missing' | 'all';
}
export interface Replay {
  id: string;
  subscriptionId: string;
  status: 'cancelled' | 'completed' | 'failed' | 'running';
  /**
   * Why it failed.
   */
  error: string | null;
  only: 'all' | 'cancelled' | 'dead' | 'given_up' | 'missing';
  since: string;
  until: string;
  /**
   * Events in the period; null until they have been counted.
   */
  total: number | null;
  scanned: number;
  /**
   * Deliveries that were put in the queue.
   */
  queued: number;
  /**
   * Those of them that no longer wait, and were not given up.
   */
  arrived: number;
  createdAt: string;
  finishedAt: string | null;
}
export interface Stats {
  window: '1h' | '24h' | '30d' | '7d';
  step: string;
  totals: Tally;
  series: {
    attempts: number;
    succeeded: number;
    failed: number;
    dead: number;
    successRate: number | null;
    latencyMs: {
      mean: number;
      p50: number;
      p95: number;
      p99: number;
    } | null;
    at: string;
  }[];
  backlog: {
    count: number;
    capped: boolean;
    oldestAt: string | null;
  };
}
export interface Tally {
  attempts: number;
  succeeded: number;
  failed: number;
  dead: number;
  successRate: number | null;
  latencyMs: {
    mean: number;
    p50: number;
    p95: number;
    p99: number;
  } | null;
}
export interface DeadDelivery {
  id: string;
  eventId: string;
  eventType: string;
  key: string | null;
  subscriptionId: string;
  status: 'dead' | 'failed' | 'pending' | 'sending' | 'succeeded';
  deadReason:
    | 'attempts_exhausted'
    | 'cancelled'
    | 'max_age_reached'
    | 'not_in_plan'
    | null
    | 'refused_by_receiver'
    | 'set_aside'
    | 'subscription_deleted'
    | 'superseded';
  attemptCount: number;
  lastStatusCode: number | null;
  lastError: string | null;
  nextAttemptAt: string | null;
  /**
   * Why a pending or failed delivery is not being sent.
   */
  waitingFor: 'consumer' | 'earlier_delivery' | null | 'retry' | 'subscription' | 'tenant' | 'turn';
  /**
   * The earlier delivery of the same key that this one waits behind.
   */
  blockedBy: string | null;
  /**
   * Its payload, requests and replies are gone.
   */
  erased: boolean;
  createdAt: string;
  updatedAt: string;
  tenant: string;
}
export interface Tenant {
  id: string;
  name: string | null;
  /**
   * Of subscriptions that name none.
   */
  dialect: string | null;
  enabled: boolean;
  /**
   * An event can name its audience by these.
   */
  labels: {
    [k: string]: string;
  };
  /**
   * A tenant that may receive its events too.
   */
  parent: string | null;
  /**
   * Says which types it gets, and which fields it never sees.
   */
  plan: string | null;
  maxSubscriptions: number | null;
  /**
   * How long its log is kept, if that is shorter than the installation's.
   */
  retention: string | null;
  /**
   * Get mail when a subscription fails, is disabled or recovers.
   */
  alertEmails: string[];
  createdAt: string;
  updatedAt: string;
}
export interface TenantInput {
  name?: string | null;
  /**
   * Of subscriptions that name none.
   */
  dialect?: string | null;
  enabled?: boolean | null;
  /**
   * An event can name its audience by these.
   */
  labels?: {
    [k: string]: string;
  } | null;
  /**
   * A tenant that may receive its events too.
   */
  parent?: string | null;
  /**
   * Says which types it gets, and which fields it never sees.
   */
  plan?: string | null;
  maxSubscriptions?: number | null;
  /**
   * How long its log is kept, if that is shorter than the installation's.
   */
  retention?: string | null;
  /**
   * Get mail when a subscription fails, is disabled or recovers.
   *
   * @minItems 0
   * @maxItems 5
   */
  alertEmails?: string[] | null;
}
export interface KeyInput {
  name?: string | null;
  /**
   * @minItems 1
   * @maxItems 5
   */
  permissions: ('view' | 'edit' | 'publish' | 'erase' | 'pull')[];
}
export interface NewKey {
  tenant: string;
  name: string | null;
  id: string;
  createdAt: string;
  permissions: ('edit' | 'erase' | 'publish' | 'pull' | 'view')[];
  /**
   * The key's last characters, to tell keys apart by.
   */
  hint: string;
  key: string;
}
export interface Key {
  tenant: string;
  name: string | null;
  id: string;
  createdAt: string;
  permissions: ('edit' | 'erase' | 'publish' | 'pull' | 'view')[];
  /**
   * The key's last characters, to tell keys apart by.
   */
  hint: string;
}
export interface PortalLinkInput {
  /**
   * @minItems 1
   * @maxItems 5
   */
  permissions: ('view' | 'edit' | 'publish' | 'erase' | 'pull')[];
  /**
   * Is a duration such as "30s", "5m", "2h" or "7d", from 1s to 30d.
   */
  expiresIn?: string;
}
export interface NewPortalLink {
  id: string;
  tenant: string;
  permissions: ('edit' | 'erase' | 'publish' | 'pull' | 'view')[];
  /**
   * `admin`, or the id of the key or the person that made it.
   */
  createdBy: string;
  createdAt: string;
  expiresAt: string;
  url: string;
}
export interface PortalLink {
  id: string;
  tenant: string;
  permissions: ('edit' | 'erase' | 'publish' | 'pull' | 'view')[];
  /**
   * `admin`, or the id of the key or the person that made it.
   */
  createdBy: string;
  createdAt: string;
  expiresAt: string;
}
export interface OperatorKeyInput {
  name: string;
  /**
   * @minItems 1
   * @maxItems 7
   */
  permissions: ('publish' | 'view' | 'payloads' | 'edit' | 'configure' | 'erase' | 'admin')[];
  /**
   * Narrows it to these tenants.
   *
   * @minItems 1
   * @maxItems 1000
   */
  tenants?: string[] | null;
  /**
   * Narrows it to these types, or groups such as `order.*`.
   *
   * @minItems 1
   * @maxItems 100
   */
  eventTypes?: string[] | null;
  expiresAt?: string | null;
}
export interface NewOperatorKey {
  /**
   * It may be a few seconds behind.
   */
  lastUsedAt: string | null;
  /**
   * Names or groups. Null is every type.
   */
  eventTypes: string[] | null;
  name: string;
  id: string;
  createdAt: string;
  permissions: ('admin' | 'configure' | 'edit' | 'erase' | 'payloads' | 'publish' | 'view')[];
  hint: string;
  /**
   * Null is every tenant.
   */
  tenants: string[] | null;
  expiresAt: string | null;
  key: string;
}
export interface OperatorKey {
  /**
   * It may be a few seconds behind.
   */
  lastUsedAt: string | null;
  /**
   * Names or groups. Null is every type.
   */
  eventTypes: string[] | null;
  name: string;
  id: string;
  createdAt: string;
  permissions: ('admin' | 'configure' | 'edit' | 'erase' | 'payloads' | 'publish' | 'view')[];
  hint: string;
  /**
   * Null is every tenant.
   */
  tenants: string[] | null;
  expiresAt: string | null;
}
export interface Session {
  id: string;
  /**
   * The person's id in histories and in the audit log.
   */
  actor: string;
  name: string;
  /**
   * Those of their groups that have a role.
   */
  groups: string[];
  createdAt: string;
  expiresAt: string;
}
export interface AuditEntry {
  id: string;
  at: string;
  actor: Actor;
  action: string;
  tenant: string | null;
  target: string | null;
  /**
   * What `failed` on our side may or may not have been done.
   */
  outcome: 'failed' | 'refused' | 'succeeded';
}
export interface Actor {
  /**
   * `unknown` had no valid credential.
   */
  kind: 'admin' | 'key' | 'operator' | 'portal' | 'system' | 'unknown' | 'user';
  id: string | null;
  name: string | null;
}
export interface Usage {
  tenant: string;
  /**
   * In UTC, such as 2027-01-31.
   */
  day: string;
  /**
   * Published events, each counted once.
   */
  events: number;
  /**
   * Deliveries that had their first attempt.
   */
  deliveries: number;
  attempts: number;
  /**
   * Of the events' data, counted for each attempt.
   */
  bytes: number;
}
export interface Reconciliation {
  differences: Difference[];
  /**
   * Stands for all that is to be removed.
   */
  removals: string;
  notes: string[];
}
export interface Difference {
  /**
   * What is `extra` is removed only by pruning.
   */
  change: 'create' | 'extra' | 'remove' | 'update';
  kind: 'dialect' | 'eventType' | 'key' | 'operatorKey' | 'plan' | 'source' | 'subscription' | 'tenant';
  /**
   * Its name or id, after its tenant's if it has one.
   */
  name: string;
  /**
   * Of an update: the names of those that differ.
   */
  fields: string[];
}
export interface EventType {
  name: string;
  description: string | null;
  category: string | null;
  status: 'active' | 'deprecated' | 'planned';
  schema: {
    [k: string]: unknown;
  } | null;
  example: unknown;
  /**
   * Oldest first.
   */
  versions?: DataVersion[] | null;
  svix?: SvixEventType | null;
  createdAt: string;
  updatedAt: string;
}
export interface DataVersion {
  dataVersion: string;
  schema?: {
    [k: string]: unknown;
  };
  /**
   * Defines `function downgrade(data)`, which gives the version before. Without it, the data stays as it is.
   */
  downgrade?: string;
  sunsetAt?: string;
  /**
   * Set by Hookyard. Subscriptions from before then do not get it unless they ask.
   */
  addedAt?: string;
}
export interface SvixEventType {
  schemas: {
    [k: string]: unknown;
  } | null;
  archived: boolean;
  featureFlags: string[] | null;
}
export interface EventTypeInput {
  description?: string | null;
  category?: string | null;
  status?: 'active' | 'planned' | 'deprecated' | null;
  /**
   * At most 262144 bytes of JSON.
   */
  schema?: {} | null;
  /**
   * At most 262144 bytes of JSON.
   */
  example?: unknown;
  /**
   * Oldest first. `schema` and `example` are of the newest.
   *
   * @minItems 1
   * @maxItems 20
   */
  versions?:
    | {
        dataVersion: string;
        /**
         * At most 262144 bytes of JSON.
         */
        schema?: {};
        downgrade?: string;
        sunsetAt?: string;
        addedAt?: string;
      }[]
    | null;
}
export interface Plan {
  name: string;
  eventTypes: string[];
  /**
   * Paths in `data`, by type or group.
   */
  hide: {
    [k: string]: string[];
  };
  maxSubscriptions: number | null;
  createdAt: string;
  updatedAt: string;
}
export interface PlanInput {
  /**
   * Names, groups such as `order.*`, or `*`.
   *
   * @minItems 0
   * @maxItems 2000
   */
  eventTypes: string[];
  /**
   * Paths in `data`, by type or group.
   */
  hide?: {
    /**
     * @minItems 1
     * @maxItems 500
     */
    [k: string]: string[];
  } | null;
  /**
   * For its tenants that have no limit of their own.
   */
  maxSubscriptions?: number | null;
}
export interface ImportedCatalog {
  /**
   * What the document holds that was left out.
   */
  notes: string[];
  created: number;
  updated: number;
  unchanged: number;
}
export interface Dialect {
  /**
   * A preset cannot be changed or deleted.
   */
  preset: boolean;
  name: string;
  description: string;
  contentType: string;
  body: {
    /**
     * The envelope, in order. Null sends the event's data with no envelope.
     */
    fields: BodyField[] | null;
    /**
     * Rewrite the data so that JavaScript's parse and stringify leave the body unchanged.
     */
    compact: boolean;
    /**
     * Send even a lone event as an array.
     */
    array: boolean;
  };
  /**
   * A batch is an array of envelopes, inside an object's field if `wrapper` names one.
   */
  batch: {
    contentType: string;
    wrapper: string | null;
  } | null;
  /**
   * Templates by header name. A header is left out when one of its placeholders has no value.
   */
  headers: {
    [k: string]: string;
  };
  signature: Signature | null;
  /**
   * The statuses that count as delivered, both ends included.
   */
  success: {
    min: number;
    max: number;
  };
  /**
   * These end a delivery at once, with no retry.
   */
  fatalStatuses: number[];
  /**
   * These disable the subscription.
   */
  disablingStatuses: number[];
  timeout: string;
  ordered: boolean;
  retry: RetryPolicy;
  disableAfter: {
    failures: number;
    duration: string;
  };
  /**
   * A tenant may register a URL only once.
   */
  uniqueUrl: boolean;
  handshake: 'cloudevents' | 'event-grid' | 'none';
  /**
   * Every update starts the handshake again, and not only a new URL or dialect.
   */
  handshakeOnUpdate?: boolean;
  /**
   * An event that comes while the subscription is disabled gets no delivery, where else it would wait.
   */
  skipWhileDisabled?: boolean;
  /**
   * The system events that `*` takes in as well.
   */
  wildcardIncludes?: string[];
}
export interface BodyField {
  name: string;
  /**
   * A template, or a constant. `{event.data}`, alone, is the event's JSON.
   */
  value?: boolean | number | string | null;
  /**
   * `number` writes a lone numeric placeholder without quotes.
   */
  type?: 'number' | 'string';
  /**
   * Write null when a placeholder has no value. Otherwise the field is left out.
   */
  nullable?: boolean;
  /**
   * A nested object.
   */
  fields?: BodyField[];
}
export interface Signature {
  header: string;
  /**
   * The hash of the HMAC.
   */
  algorithm: 'sha1' | 'sha256' | 'sha384' | 'sha512';
  encoding: 'base64' | 'base64url' | 'hex';
  /**
   * `text`: the secret's UTF-8 bytes. `whsec`: the decoded part of a Standard Webhooks secret, else as `text`.
   */
  key: 'text' | 'whsec';
  /**
   * A template of what is signed, with `{body}` in it once.
   */
  content: string;
  /**
   * A template of one signature in the header, with `{signature}` in it once.
   */
  format: string;
  /**
   * A template of what the header starts with, however many signatures follow.
   */
  prefix: string;
  /**
   * What joins the signatures during a rotation's overlap. With null, only the newest secret signs.
   */
  separator: string | null;
}
export interface RetryPolicy {
  schedule: string[];
  /**
   * The attempt that each step is counted from.
   */
  from: 'first' | 'previous';
  repeatLast?: boolean;
  maxAttempts?: number;
  maxAge?: string;
}
export interface DialectInput {
  name?: string;
  extends?:
    | 'standard'
    | 'proign'
    | 'price2b'
    | 'regen'
    | 'ibakepro'
    | 'vesuviopay'
    | 'typemenu'
    | 'event-grid'
    | 'event-grid-pascal'
    | 'cloudevents'
    | 'svix';
  description?: string;
  contentType?: string;
  body?: {
    /**
     * @maxItems 100
     */
    fields?:
      | {
          name: string;
          value?: string | number | boolean | null;
          type?: 'string' | 'number';
          nullable?: boolean;
          /**
           * @maxItems 100
           */
          fields?: {
            name: string;
            value?: string | number | boolean | null;
            type?: 'string' | 'number';
            nullable?: boolean;
            /**
             * @maxItems 100
             */
            fields?: {
              name: string;
              value?: string | number | boolean | null;
              type?: 'string' | 'number';
              nullable?: boolean;
              /**
               * @maxItems 100
               */
              fields?: {
                name: string;
                value?: string | number | boolean | null;
                type?: 'string' | 'number';
                nullable?: boolean;
              }[];
            }[];
          }[];
        }[]
      | null;
    change?: {
      [k: string]: {
        name?: string;
        value?: string | number | boolean | null;
        type?: 'string' | 'number';
        nullable?: boolean;
        /**
         * @maxItems 100
         */
        fields?: {
          name: string;
          value?: string | number | boolean | null;
          type?: 'string' | 'number';
          nullable?: boolean;
          /**
           * @maxItems 100
           */
          fields?: {
            name: string;
            value?: string | number | boolean | null;
            type?: 'string' | 'number';
            nullable?: boolean;
            /**
             * @maxItems 100
             */
            fields?: {
              name: string;
              value?: string | number | boolean | null;
              type?: 'string' | 'number';
              nullable?: boolean;
            }[];
          }[];
        }[];
      } | null;
    };
    compact?: boolean;
    array?: boolean;
  };
  batch?: {
    contentType?: string;
    wrapper?: string | null;
  } | null;
  headers?: {
    [k: string]: string | null;
  };
  signature?: {
    header?: string;
    algorithm?: 'sha1' | 'sha256' | 'sha384' | 'sha512';
    encoding?: 'hex' | 'base64' | 'base64url';
    key?: 'text' | 'whsec';
    content?: string;
    format?: string;
    prefix?: string;
    separator?: string | null;
  } | null;
  success?: {
    min?: number;
    max?: number;
  };
  /**
   * @maxItems 100
   */
  fatalStatuses?: number[];
  /**
   * @maxItems 100
   */
  disablingStatuses?: number[];
  timeout?: string;
  ordered?: boolean;
  retry?: {
    /**
     * @maxItems 100
     */
    schedule?: string[];
    from?: 'previous' | 'first';
    repeatLast?: boolean;
    maxAttempts?: number | null;
    maxAge?: string | null;
  };
  disableAfter?: {
    failures?: number;
    duration?: string;
  };
  uniqueUrl?: boolean;
  handshake?: 'none' | 'event-grid' | 'cloudevents';
  handshakeOnUpdate?: boolean;
  skipWhileDisabled?: boolean;
  /**
   * @maxItems 100
   */
  wildcardIncludes?: (
    | 'webhook.endpoint_created'
    | 'webhook.endpoint_updated'
    | 'webhook.endpoint_deleted'
    | 'webhook.endpoint_unhealthy'
    | 'webhook.endpoint_disabled'
    | 'webhook.endpoint_recovered'
    | 'webhook.delivery_dead'
    | 'webhook.version_sunset'
    | 'webhook.test'
  )[];
}
export interface LinkResult {
  verification: 'pending' | 'verified';
  message: string;
}
export interface ImportReport {
  /**
   * What was assumed about the file, or left out of it.
   */
  notes: string[];
  lines: LineReport[];
  failed: number;
  created: number;
  updated: number;
  unchanged: number;
  skipped: number;
}
export interface LineReport {
  line: number;
  /**
   * A line is `skipped` if what it names was deleted or revoked here.
   */
  outcome: 'created' | 'failed' | 'skipped' | 'unchanged' | 'updated';
  errors: FieldError[];
  notes: string[];
}
export interface FieldError {
  field: string;
  message: string;
}
export interface Overview {
  window: '1h' | '24h';
  step: string;
  rates: Flow;
  totals: Flow1;
  series: {
    /**
     * Events that were stored.
     */
    events: number;
    /**
     * Attempts.
     */
    succeeded: number;
    failed: number;
    /**
     * Deliveries that were given up. Cancelled ones do not count.
     */
    dead: number;
    /**
     * Records that could not be used.
     */
    rejected: number;
    at: string;
  }[];
  lag: TopicLag[];
  /**
   * Above 20,000 deliveries, all counts of backlogs are estimated from a sample.
   */
  backlog: {
    count: number;
    estimated: boolean;
    oldestAt: string | null;
  };
  /**
   * Of the window's latest 5,000, the most common first.
   */
  rejections: {
    code: string;
    count: number;
  }[];
  /**
   * The ten that are worst off, the worst first.
   */
  tenants: TenantInTrouble[];
  subscriptions: SubscriptionInTrouble[];
}
/**
 * A second, over the last five minutes.
 */
export interface Flow {
  /**
   * Events that were stored.
   */
  events: number;
  /**
   * Attempts.
   */
  succeeded: number;
  failed: number;
  /**
   * Deliveries that were given up. Cancelled ones do not count.
   */
  dead: number;
  /**
   * Records that could not be used.
   */
  rejected: number;
}
export interface Flow1 {
  /**
   * Events that were stored.
   */
  events: number;
  /**
   * Attempts.
   */
  succeeded: number;
  failed: number;
  /**
   * Deliveries that were given up. Cancelled ones do not count.
   */
  dead: number;
  /**
   * Records that could not be used.
   */
  rejected: number;
}
export interface TopicLag {
  topic: string;
  /**
   * Records that have not been read. Null if Kafka did not tell in time.
   */
  records: number | null;
}
export interface TenantInTrouble {
  id: string;
  name: string | null;
  /**
   * Subscriptions whose last attempt failed, or that were disabled for failing.
   */
  failingSubscriptions: number;
  backlog: number;
}
export interface SubscriptionInTrouble {
  id: string;
  tenant: string;
  name: string | null;
  url: string | null;
  status: 'degraded' | 'disabled' | 'healthy' | 'unhealthy';
  consecutiveFailures: number;
  failingSince: string | null;
  backlog: number;
  oldestAt: string | null;
  /**
   * Of its oldest waiting delivery.
   */
  lastError: string | null;
}
export interface Identity {
  kind: 'admin' | 'key' | 'operator' | 'portal' | 'user';
  /**
   * As it appears in histories: `admin`, or the id of the key, link or person.
   */
  actor: string;
  name: string | null;
  tenant: {
    id: string;
    name: string | null;
    dialect: string | null;
  } | null;
  /**
   * What it may do in a tenant.
   */
  permissions: ('edit' | 'erase' | 'publish' | 'pull' | 'view')[];
  /**
   * Empty for a tenant's key or link.
   */
  operatorPermissions: ('admin' | 'configure' | 'edit' | 'erase' | 'payloads' | 'publish' | 'view')[];
  /**
   * What an operator key is narrowed to.
   */
  tenants: string[] | null;
  eventTypes: string[] | null;
  seesPayloads: boolean;
  expiresAt: string | null;
}

/**
 * An RFC 9457 problem document.
 */
export interface Problem {
  type: 'about:blank';
  title: string;
  status: number;
  /**
   * Stable: branch on this.
   */
  code: string;
  /**
   * The cause and the remedy, for people.
   */
  detail: string;
  errors?: {
    field: string;
    message: string;
  }[];
}

export const ROUTES: Record<keyof Operations, string> = {
  publishEvents: 'POST /v1/tenants/{tenant}/events',
  listEvents: 'GET /v1/tenants/{tenant}/events',
  publishToAudiences: 'POST /v1/events',
  withdrawEvent: 'POST /v1/tenants/{tenant}/events/{id}/cancel',
  getEvent: 'GET /v1/tenants/{tenant}/events/{id}',
  getEventJourney: 'GET /v1/tenants/{tenant}/events/{id}/journey',
  startErasure: 'POST /v1/tenants/{tenant}/erasures',
  getErasure: 'GET /v1/tenants/{tenant}/erasures/{id}',
  startErasureEverywhere: 'POST /v1/erasures',
  getErasureEverywhere: 'GET /v1/erasures/{id}',
  listRejectedEvents: 'GET /v1/rejected-events',
  getRejectedEvent: 'GET /v1/rejected-events/{id}',
  deleteRejectedEvent: 'DELETE /v1/rejected-events/{id}',
  startRedrive: 'POST /v1/rejected-events/redrive',
  getRedrive: 'GET /v1/rejected-events/redrives/{id}',
  listSources: 'GET /v1/sources',
  putSource: 'PUT /v1/sources/{topic}',
  getSource: 'GET /v1/sources/{topic}',
  deleteSource: 'DELETE /v1/sources/{topic}',
  previewSource: 'POST /v1/sources/{topic}/preview',
  createSubscription: 'POST /v1/tenants/{tenant}/subscriptions',
  listSubscriptions: 'GET /v1/tenants/{tenant}/subscriptions',
  getSubscription: 'GET /v1/tenants/{tenant}/subscriptions/{id}',
  updateSubscription: 'PATCH /v1/tenants/{tenant}/subscriptions/{id}',
  deleteSubscription: 'DELETE /v1/tenants/{tenant}/subscriptions/{id}',
  testSubscription: 'POST /v1/tenants/{tenant}/subscriptions/{id}/test',
  previewSubscription: 'POST /v1/tenants/{tenant}/subscriptions/{id}/preview',
  rotateSecret: 'POST /v1/tenants/{tenant}/subscriptions/{id}/rotate-secret',
  listSubscriptionHistory: 'GET /v1/tenants/{tenant}/subscriptions/{id}/history',
  listDestinations: 'GET /v1/destinations',
  pull: 'POST /v1/tenants/{tenant}/subscriptions/{id}/pull',
  ack: 'POST /v1/tenants/{tenant}/subscriptions/{id}/ack',
  nack: 'POST /v1/tenants/{tenant}/subscriptions/{id}/nack',
  listDeliveries: 'GET /v1/tenants/{tenant}/deliveries',
  listSubscriptionDeliveries: 'GET /v1/tenants/{tenant}/subscriptions/{id}/deliveries',
  getDelivery: 'GET /v1/tenants/{tenant}/deliveries/{id}',
  retryDelivery: 'POST /v1/tenants/{tenant}/deliveries/{id}/retry',
  cancelDelivery: 'POST /v1/tenants/{tenant}/deliveries/{id}/cancel',
  cancelWaiting: 'POST /v1/tenants/{tenant}/subscriptions/{subscriptionId}/cancel-waiting',
  recoverSubscription: 'POST /v1/tenants/{tenant}/subscriptions/{subscriptionId}/recover',
  retryWaiting: 'POST /v1/tenants/{tenant}/subscriptions/{subscriptionId}/retry-waiting',
  getJob: 'GET /v1/tenants/{tenant}/jobs/{id}',
  startReplay: 'POST /v1/tenants/{tenant}/subscriptions/{subscriptionId}/replay',
  listReplays: 'GET /v1/tenants/{tenant}/subscriptions/{subscriptionId}/replays',
  getReplay: 'GET /v1/tenants/{tenant}/subscriptions/{subscriptionId}/replays/{id}',
  getStats: 'GET /v1/tenants/{tenant}/stats',
  getSubscriptionStats: 'GET /v1/tenants/{tenant}/subscriptions/{subscriptionId}/stats',
  listDeadDeliveries: 'GET /v1/dead-deliveries',
  listTenants: 'GET /v1/tenants',
  putTenant: 'PUT /v1/tenants/{tenant}',
  getTenant: 'GET /v1/tenants/{tenant}',
  deleteTenant: 'DELETE /v1/tenants/{tenant}',
  createKey: 'POST /v1/tenants/{tenant}/keys',
  listKeys: 'GET /v1/tenants/{tenant}/keys',
  revokeKey: 'DELETE /v1/tenants/{tenant}/keys/{id}',
  createPortalLink: 'POST /v1/tenants/{tenant}/portal-links',
  listPortalLinks: 'GET /v1/tenants/{tenant}/portal-links',
  revokePortalLink: 'DELETE /v1/tenants/{tenant}/portal-links/{id}',
  createOperatorKey: 'POST /v1/operator-keys',
  listOperatorKeys: 'GET /v1/operator-keys',
  revokeOperatorKey: 'DELETE /v1/operator-keys/{id}',
  listSessions: 'GET /v1/sessions',
  endSession: 'DELETE /v1/sessions/{id}',
  signOut: 'POST /v1/me/sign-out',
  listAudit: 'GET /v1/audit',
  listUsage: 'GET /v1/usage',
  searchSubscriptions: 'GET /v1/subscriptions',
  applyConfiguration: 'POST /v1/configuration',
  listEventTypes: 'GET /v1/event-types',
  getEventType: 'GET /v1/event-types/{name}',
  putEventType: 'PUT /v1/event-types/{name}',
  deleteEventType: 'DELETE /v1/event-types/{name}',
  listPlans: 'GET /v1/plans',
  getPlan: 'GET /v1/plans/{name}',
  putPlan: 'PUT /v1/plans/{name}',
  deletePlan: 'DELETE /v1/plans/{name}',
  importCatalog: 'POST /v1/catalog/import',
  exportCatalog: 'GET /v1/catalog/asyncapi',
  listDialects: 'GET /v1/dialects',
  getDialect: 'GET /v1/dialects/{name}',
  putDialect: 'PUT /v1/dialects/{name}',
  deleteDialect: 'DELETE /v1/dialects/{name}',
  openHandshakeLink: 'GET /v1/handshakes/{token}',
  postHandshakeLink: 'POST /v1/handshakes/{token}',
  importFile: 'POST /v1/import',
  exportLines: 'GET /v1/export',
  getOverview: 'GET /v1/overview',
  getIdentity: 'GET /v1/me',
  listModules: 'GET /v1/modules',
  listEgressAddresses: 'GET /v1/egress-addresses',
};
