import { domainToASCII } from 'node:url';
import { rootCertificates } from 'node:tls';
import { createTransport } from 'nodemailer';
import type { Settings } from '#settings';
import { SECOND } from '#values';

export interface Mail {
  id: string;
  to: string[];
  subject: string;
  text: string;
}

export interface SmtpFailure {
  /** `refused` is for good, `deferred` is about this mail, and `away` is about the server. */
  kind: 'refused' | 'deferred' | 'away';
  message: string;
  /** Those for whom it was deferred, if it was taken or refused for the others. */
  only?: string[];
}

const PATIENCE_MS = 10 * SECOND;
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

type Rejection = Error & { command?: string; responseCode?: number; recipient?: string };

/** The library spells a domain in ASCII and in lower case. */
const spelled = (address: string): string =>
  address.replace(/[^@]*$/, (domain) => domainToASCII(domain)).toLowerCase();

function deferralAmong(rejections: Rejection[] | undefined, to: string[]): SmtpFailure | undefined {
  const deferrals = rejections?.filter(({ responseCode = 500 }) => responseCode < 500) ?? [];
  const only = to.filter((address) =>
    deferrals.some(({ recipient = '' }) => spelled(recipient) === spelled(address)),
  );
  if (only.length === 0) return undefined;
  return {
    kind: 'deferred',
    message: deferrals[0]!.message,
    only: only.length < to.length ? only : undefined,
  };
}

/** Sends a mail, and gives why not if it could not. The URL's query is not read: there it could switch on logs that hold the password. */
export function smtpSender({
  smtpUrl,
  mailFrom,
  extraCa,
  publicUrl,
}: Settings): (mail: Mail) => Promise<SmtpFailure | undefined> {
  const { protocol, hostname, port, username, password } = new URL(smtpUrl!);
  const [host, secure] = [hostname.replace(/^\[|]$/g, ''), protocol === 'smtps:'];
  const isLocal = LOOPBACK.test(host);
  const domain = /@([^@>]+)>?$/.exec(mailFrom!)![1]!;
  const ownHost = publicUrl && new URL(publicUrl).hostname;
  const transport = createTransport({
    // Strict relays want a full name in the greeting, which a container does not have.
    name: ownHost && /\.[a-z][^.]*$/.test(ownHost) ? ownHost : domainToASCII(domain),
    host,
    secure,
    port: Number(port) || (secure ? 465 : 587),
    auth: username ? { user: decoded(username), pass: decoded(password) } : undefined,
    requireTLS: !!username && !isLocal,
    ignoreTLS: isLocal,
    tls: extraCa === undefined ? undefined : { ca: [...rootCertificates, extraCa] },
    connectionTimeout: PATIENCE_MS,
    greetingTimeout: PATIENCE_MS,
    socketTimeout: PATIENCE_MS,
    dnsTimeout: PATIENCE_MS,
  });

  return async ({ id, to, subject, text }) => {
    const headers = { 'Auto-Submitted': 'auto-generated' };
    const recipients = to.map((address) => ({ name: '', address }));
    try {
      const { rejectedErrors } = await transport.sendMail({
        from: mailFrom,
        to: recipients,
        subject,
        text,
        headers,
        messageId: `<${id}@${domain}>`,
      });
      return deferralAmong(rejectedErrors, to);
    } catch (error) {
      const { command, responseCode, message, rejectedErrors } = error as Rejection & {
        rejectedErrors?: Rejection[];
      };
      if (!responseCode || (command !== 'RCPT TO' && command !== 'DATA')) return { kind: 'away', message };
      return (
        deferralAmong(rejectedErrors, to) ?? { kind: responseCode >= 500 ? 'refused' : 'deferred', message }
      );
    }
  };
}
