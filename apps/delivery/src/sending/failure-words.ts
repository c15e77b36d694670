import { BlockedAddressError, NameError } from '#addresses';
import { formatDuration } from '#durations';
import { ProxyError } from './egress-proxy.js';

export type FailureCause = 'timeout' | 'dns' | 'connection' | 'tls' | 'blocked' | 'protocol' | 'proxy';

/** How far a connection has come. */
export type Stage = 'resolving' | 'connecting' | 'handshaking' | 'open';

/** Tenants read the message. It never quotes a library's text, which may hold a path or a header. */
export interface Failure {
  cause: FailureCause;
  message: string;
}

const USE_PUBLIC_CA = 'Use a certificate from a public authority.';
const INCOMPLETE_CHAIN =
  'lacks its intermediate certificate, or comes from an unknown authority. ' +
  'Serve the full chain of a certificate from a public authority.';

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

const UNSENDABLE = new Set([
  'UND_ERR_INVALID_ARG',
  'UND_ERR_NOT_SUPPORTED',
  'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
]);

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
  return `The TLS handshake with ${host} failed (${code}). Check that it offers TLS 1.2 or later and a valid certificate.`;
}

function connectWords(code: string, host: string): string {
  if (code === 'ECONNREFUSED') {
    return `${host} refused the connection. Check that the receiver is running and listens on that port.`;
  }
  return `${host} could not be reached (${code}). Check its address and its firewall.`;
}

function exchangeFailure(error: Error, code: string, host: string): Failure {
  if (code === 'UND_ERR_HEADERS_OVERFLOW') {
    return { cause: 'protocol', message: `The headers of the reply from ${host} are too large. Send fewer.` };
  }
  const isGarbled =
    error.name === 'HTTPParserError' ||
    code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH' ||
    /^bad (response|upgrade)$/.test(error.message);
  if (isGarbled) {
    const message = `The reply from ${host} is not valid HTTP/1.1. Check the URL's scheme and port.`;
    return { cause: 'protocol', message };
  }
  if (/^ERR_SSL_/.test(code)) {
    const message = `${host} ended the TLS session (${code}). Check that it asks for no client certificate.`;
    return { cause: 'tls', message };
  }
  const message = `${host} closed the connection before it answered. Check the receiver's log, and any proxy before it.`;
  return { cause: 'connection', message };
}

export function describeError(error: Error, stage: Stage, host: string): Failure {
  if (error instanceof BlockedAddressError) return { cause: 'blocked', message: error.message };
  if (error instanceof ProxyError) return { cause: 'proxy', message: error.message };
  if (error instanceof NameError) return { cause: 'dns', message: error.message };
  const code = (error as NodeJS.ErrnoException).code ?? error.name;
  if (UNSENDABLE.has(code)) {
    const message = "The request has a header that HTTP does not allow. Correct the subscription's headers.";
    return { cause: 'protocol', message };
  }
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
