/**
 * A wire format, fully resolved. It is plain JSON whose meaning does not rest on the order of keys, so it
 * survives any store. Texts called templates may hold placeholders: see template.ts.
 */
export interface Dialect {
  name: string;
  description: string;
  contentType: string;
  body: {
    /** The envelope, in order. Null sends the event's data with no envelope. */
    fields: BodyField[] | null;
    /** Rewrite the data so that JavaScript's parse and stringify leave the body unchanged. */
    compact: boolean;
    /** Send even a lone event as an array. */
    array: boolean;
  };
  /** A batch is an array of envelopes, inside an object's field if `wrapper` names one. */
  batch: { contentType: string; wrapper: string | null } | null;
  /** Templates by header name. A header is left out when one of its placeholders has no value. */
  headers: Record<string, string>;
  signature: Signature | null;
  /** The statuses that count as delivered, both ends included. */
  success: { min: number; max: number };
  /** These end a delivery at once, with no retry. */
  fatalStatuses: number[];
  /** These disable the subscription. */
  disablingStatuses: number[];
  timeout: string;
  ordered: boolean;
  retry: RetryPolicy;
  disableAfter: { failures: number; duration: string };
  /** A tenant may register a URL only once. */
  uniqueUrl: boolean;
  handshake: 'none' | 'event-grid' | 'cloudevents';
  /** Every update starts the handshake again, and not only a new URL or dialect. */
  handshakeOnUpdate?: boolean;
  /** An event that comes while the subscription is disabled gets no delivery, where else it would wait. */
  skipWhileDisabled?: boolean;
  /** The system events that `*` takes in as well. */
  wildcardIncludes?: string[];
}

/** Has either `value` or `fields`. */
export interface BodyField {
  name: string;
  /** A template, or a constant. `{event.data}`, alone, is the event's JSON. */
  value?: string | number | boolean | null;
  /** `number` writes a lone numeric placeholder without quotes. */
  type?: 'string' | 'number';
  /** Write null when a placeholder has no value. Otherwise the field is left out. */
  nullable?: boolean;
  /** A nested object. */
  fields?: BodyField[];
}

export interface Signature {
  header: string;
  /** The hash of the HMAC. */
  algorithm: 'sha1' | 'sha256' | 'sha384' | 'sha512';
  encoding: 'hex' | 'base64' | 'base64url';
  /** `text`: the secret's UTF-8 bytes. `whsec`: the decoded part of a Standard Webhooks secret, else as `text`. */
  key: 'text' | 'whsec';
  /** A template of what is signed, with `{body}` in it once. */
  content: string;
  /** A template of one signature in the header, with `{signature}` in it once. */
  format: string;
  /** A template of what the header starts with, however many signatures follow. */
  prefix: string;
  /** What joins the signatures during a rotation's overlap. With null, only the newest secret signs. */
  separator: string | null;
}

export interface RetryPolicy {
  schedule: string[];
  /** The attempt that each step is counted from. */
  from: 'previous' | 'first';
  repeatLast?: boolean;
  maxAttempts?: number;
  maxAge?: string;
}

type Merged = 'body' | 'batch' | 'headers' | 'signature' | 'success' | 'retry' | 'disableAfter';

/** What an operator writes. Objects merge into the base key by key, lists replace, and null removes. */
export interface DialectDefinition extends Partial<Omit<Dialect, Merged>> {
  extends?: string;
  body?: Partial<Dialect['body']> & {
    /** Edits to inherited fields, by name, so that a rename need not repeat the envelope. */
    change?: Record<string, Partial<BodyField> | null>;
  };
  batch?: Partial<Dialect['batch']>;
  headers?: Record<string, string | null>;
  signature?: Partial<Signature> | null;
  success?: Partial<Dialect['success']>;
  retry?: Partial<Omit<RetryPolicy, 'maxAttempts' | 'maxAge'>> & {
    maxAttempts?: number | null;
    maxAge?: string | null;
  };
  disableAfter?: Partial<Dialect['disableAfter']>;
}
