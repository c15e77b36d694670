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

/** Sends a mail, and gives why not if it could not. The URL's query is not read: there it could switch on logs that hold the password. */
export function smtpSender({
  smtpUrl,
  mailFrom,
  extraCa,
}: Settings): (mail: Mail) => Promise<SmtpFailure | undefined> {
  const { protocol, hostname, port, username, password } = new URL(smtpUrl!);
  const [host, secure] = [hostname.replace(/^\[|]$/g, ''), protocol === 'smtps:'];
  const isLocal = LOOPBACK.test(host);
  const transport = createTransport({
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
  const domain = /@([^@>]+)>?$/.exec(mailFrom!)![1]!;
  return async ({ id, to, subject, text }) => {
    const headers = { 'Auto-Submitted': 'auto-generated' };
    const recipients = to.map((address) => ({ name: '', address }));
    try {
      await transport.sendMail({
        from: mailFrom,
        to: recipients,
        subject,
        text,
        headers,
        messageId: `<${id}@${domain}>`,
      });
      return undefined;
    } catch (error) {
      const { command, responseCode, message } = error as Error & { command?: string; responseCode?: number };
      if (!responseCode || (command !== 'RCPT TO' && command !== 'DATA')) return { kind: 'away', message };
      return { kind: responseCode >= 500 ? 'refused' : 'deferred', message };
    }
  };
}
