import { BlockedAddressError, NameError } from '#addresses';
import { formatDuration, shortageOf } from '#values';
import { ProxyError } from './egress-proxy.js';
import { ReplyError } from './reply-parser.js';

export const FAILURE_CAUSES = [
  'timeout',
  'dns',
  'connection',
  'tls',
  'blocked',
  'protocol',
  'proxy',
  'token',
  'transform',
  'rejected',
] as const;
export type FailureCause = (typeof FAILURE_CAUSES)[number];

export class StoppingError extends Error {}

/** How far a connection has come. */
export type Stage = 'resolving' | 'connecting' | 'handshaking' | 'open';

/** Tenants read the message. It never quotes a library's text, which may hold a path or a header. */
export interface Failure {
  cause: FailureCause;
  message: string;
  /** What Hookyard's own host has run out of. The failure then says nothing of the receiver. */
  shortage?: string;
}

const USE_PUBLIC_CA =
  "Use a certificate from a public authority, or give yours in the subscription's tls.ca.";
const INCOMPLETE_CHAIN =
  'lacks its intermediate certificate, or comes from an unknown authority. ' +
  "Serve the full chain, and give a private authority in the subscription's tls.ca.";

/** Each completes "The TLS certificate of HOST ...". */
const CERTIFICATE_FAULTS: Record<string, string> = {
  CERT_HAS_EXPIRED: 'has expired. Renew it.',
  CERT_NOT_YET_VALID: 'is not valid yet. Check its start date.',
  CERT_REVOKED: 'was revoked. Replace it.',
  DEPTH_ZERO_SELF_SIGNED_CERT: `is self-signed. ${USE_PUBLIC_CA}`,
  SELF_SIGNED_CERT_IN_CHAIN: `comes from a self-signed authority that is not trusted. ${USE_PUBLIC_CA}`,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: INCOMPLETE_CHAIN,
  UNABLE_TO_GET_ISSUER_CERT: INCOMPLETE_CHAIN,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: INCOMPLETE_CHAIN,
  ERR_TLS_CERT_ALTNAME_INVALID: 'is for another name. Correct the URL, or use a certificate for this name.',
};

/** The alerts with which a server refuses a client. Each completes "HOST ...". */
const CLIENT_FAULTS: [RegExp, string][] = [
  [/CERTIFICATE_REQUIRED$/, "asks for a client certificate. Give one in the subscription's tls."],
  [
    /ALERT_CERTIFICATE_EXPIRED$/,
    "says that the client certificate has expired. Renew it in the subscription's tls.",
  ],
  [
    /ALERT_(UNKNOWN_CA|BAD_CERTIFICATE|ACCESS_DENIED|UNSUPPORTED_CERTIFICATE|CERTIFICATE_(UNKNOWN|REVOKED))$/,
    "did not accept the client. Give a certificate that it trusts, with its chain, in the subscription's tls.",
  ],
];

const REPLY_FAULTS: Record<ReplyError['kind'], string> = {
  garbled: "does not begin with an HTTP status line. Check the URL's scheme and port.",
  upgrade: 'switches to another protocol. Subscribe with a URL that takes plain requests.',
  http2: "asks for HTTP/2, and no answer came in that either. Check the receiver's log.",
};

export const BAD_HEADER: Failure = {
  cause: 'protocol',
  message: "The request has a header that HTTP does not allow. Correct the subscription's headers.",
};

export const BAD_URL: Failure = {
  cause: 'blocked',
  message: "The URL is not an HTTP or HTTPS URL. Correct the subscription's URL.",
};

export const STOPPING: Failure = {
  cause: 'connection',
  message: 'Hookyard was stopping, and did not wait for an answer. Nothing is wrong with the receiver.',
};

function handshakeWords(code: string, host: string): string {
  const fault = CERTIFICATE_FAULTS[code];
  if (fault) return `The TLS certificate of ${host} ${fault}`;
  if (code === 'ERR_SSL_WRONG_VERSION_NUMBER' || code === 'ERR_SSL_PACKET_LENGTH_TOO_LONG') {
    return `${host} did not answer in TLS. Check that this port serves HTTPS.`;
  }
  return `The TLS handshake with ${host} failed (${code}). Check that it offers TLS 1.2 or later and a valid certificate, and whether it asks for a client certificate.`;
}

function connectWords(code: string, host: string): string {
  if (code === 'ECONNREFUSED') {
    return `${host} refused the connection. Check that the receiver is running and listens on that port.`;
  }
  return `${host} could not be reached (${code}). Check its address and its firewall.`;
}

function exchangeFailure(error: Error, code: string, host: string): Failure {
  if (error instanceof ReplyError)
    return { cause: 'protocol', message: `The reply from ${host} ${REPLY_FAULTS[error.kind]}` };
  if (code.startsWith('ERR_SSL_')) {
    const message = `${host} ended the TLS session (${code}). Check whether it asks for a client certificate.`;
    return { cause: 'tls', message };
  }
  if (code.startsWith('ERR_HTTP2_'))
    return { cause: 'protocol', message: `${host} broke off HTTP/2 (${code}). Check the receiver's log.` };
  const message = `${host} closed the connection before it answered. Check the receiver's log, and any proxy before it.`;
  return { cause: 'connection', message };
}

export function shortageWords(shortage: string): string {
  return `Hookyard's host has run out of ${shortage}, so nothing was sent. Nothing is wrong with the receiver.`;
}

export function describeError(error: Error, stage: Stage, host: string): Failure {
  if (error instanceof StoppingError) return STOPPING;
  const shortage = stage === 'open' ? undefined : shortageOf(error);
  if (shortage) return { cause: 'connection', message: shortageWords(shortage), shortage };
  if (error instanceof BlockedAddressError) return { cause: 'blocked', message: error.message };
  if (error instanceof ProxyError) return { cause: 'proxy', message: error.message };
  if (error instanceof NameError) return { cause: 'dns', message: error.message };
  const code = (error as NodeJS.ErrnoException).code ?? error.name;
  const refusal = CLIENT_FAULTS.find(([alert]) => alert.test(code))?.[1];
  if (refusal) return { cause: 'tls', message: `${host} ${refusal}` };
  if (stage === 'open') return exchangeFailure(error, code, host);
  if (stage === 'handshaking') return { cause: 'tls', message: handshakeWords(code, host) };
  return { cause: 'connection', message: connectWords(code, host) };
}

export function describeTimeout(timeoutMs: number, stage: Stage, host: string): Failure {
  const detail: Record<Stage, string> = {
    resolving: `the DNS lookup for ${host} got no answer. Check the domain's name servers.`,
    connecting: `${host} did not accept a connection. Check its address and its firewall.`,
    handshaking: `${host} did not finish the TLS handshake. Check that this port serves HTTPS.`,
    open: `${host} did not answer. Answer first and do the work later, or raise the subscription's timeout.`,
  };
  return { cause: 'timeout', message: `Timed out after ${formatDuration(timeoutMs)}: ${detail[stage]}` };
}
