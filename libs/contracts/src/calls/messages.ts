import type { Page, PageRequest } from '../pages.js';
import type { AttemptSummary, DeliveryStatus, DeliveryView } from './deliveries.js';
import type { InTenant, Period } from './requests.js';

/** An event, as far as Svix's API shows it. */
export interface LoggedMessage {
  id: string;
  type: string;
  key: string | null;
  subject: string | null;
  timestamp: string;
  erased: boolean;
  svix?: { tags?: string[]; isText?: boolean };
  /** If it was asked for. */
  dataJson?: string;
}

export interface MessageSearch extends InTenant, PageRequest, Period {
  eventId?: string;
  types?: string[];
  channel?: string;
  tag?: string;
  withData?: boolean;
}

export interface MessageDeliverySearch extends MessageSearch {
  subscriptionId?: string;
  statuses?: DeliveryStatus[];
}

export interface AttemptSearch extends MessageDeliverySearch {
  attemptId?: string;
  succeeded?: boolean;
  /** 200 for any 2xx, and 0 for no reply. */
  statusClass?: number;
}

export interface OfMessage {
  message: LoggedMessage;
}

export type MessageAttempt = OfMessage & {
  attempt: AttemptSummary;
  subscriptionId: string;
  succeeded: boolean;
};

/** The log by message, newest first. A page may be short, or empty, and still have a next one. */
export interface MessagesApi {
  list(request: MessageSearch): Promise<Page<OfMessage>>;
  deliveries(request: MessageDeliverySearch): Promise<Page<OfMessage & { delivery: DeliveryView }>>;
  attempts(request: AttemptSearch): Promise<Page<MessageAttempt>>;
}
