import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { TlsFields } from '#contracts';
import { withSecretsHidden, type ReceiverTls } from '#directory';
import { HIDDEN, invalidField } from '#values';
import type { Sealing } from './custom-headers.js';
import { fieldErrorsOf } from './field-rules.js';
import { sealAnew, type Checked } from './receiver-auth.js';

const BLOCK = /-----BEGIN ([A-Z0-9 ]{1,40})-----((?:[^-]|-(?!-))*)-----END \1-----/g;
const MOST_CERTIFICATES = 10;
/** A handshake signs on the process's one thread, and the cost grows with the cube of this. */
const MOST_RSA_BITS = 4096;
const KEY_TYPES = ['rsa', 'rsa-pss', 'ec', 'ed25519', 'ed448'];

/** Line breaks may have been lost, or written as \n, on the way through a form or a shell. */
function blocksIn(text: string): { label: string; pem: string }[] {
  return [...text.matchAll(BLOCK)].map(([, label, body]) => {
    const lines = body!.replace(/\\[rn]|\s/g, '').match(/.{1,64}/g) ?? [];
    return { label: label!, pem: `-----BEGIN ${label}-----\n${lines.join('\n')}\n-----END ${label}-----\n` };
  });
}

function nameOf({ subject = '' }: X509Certificate): string {
  return JSON.stringify((/^CN=(.*)$/m.exec(subject)?.[1] ?? subject).slice(0, 100));
}

/** Why it cannot be used now. */
function timeProblem(certificate: X509Certificate, now: number): string | undefined {
  const [from, to] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  if (to.getTime() < now)
    return `The certificate ${nameOf(certificate)} expired on ${to.toISOString()}. Renew it.`;
  if (from.getTime() <= now) return undefined;
  return `The certificate ${nameOf(certificate)} is not valid before ${from.toISOString()}. Give it then.`;
}

function certificatesIn(text: string, field: string): X509Certificate[] {
  if (text.includes('PRIVATE KEY'))
    throw invalidField(
      field,
      'Holds a private key, and this field can be read back. Put the key in tls.clientKey.',
    );
  const blocks = blocksIn(text).filter(({ label }) => label.endsWith('CERTIFICATE'));
  if (blocks.length === 0 || blocks.length < text.split('BEGIN CERTIFICATE-').length - 1)
    throw invalidField(field, 'Must be PEM, from -----BEGIN CERTIFICATE----- to -----END CERTIFICATE-----.');
  if (blocks.length > MOST_CERTIFICATES)
    throw invalidField(field, `Has more than the limit of ${MOST_CERTIFICATES} certificates. Remove some.`);
  return blocks.map(({ pem }, index) => {
    try {
      return new X509Certificate(pem);
    } catch {
      throw invalidField(field, `Certificate ${index + 1} is damaged or cut short. Copy it again.`);
    }
  });
}

function keyIn(text: string): KeyObject {
  const refuse = (message: string): Error => invalidField('tls.clientKey', message);
  if (text.includes('ENCRYPTED'))
    throw refuse('Has a passphrase. Remove that with "openssl pkey -in KEY": the key is stored encrypted.');
  let key: KeyObject;
  try {
    key = createPrivateKey(blocksIn(text).find(({ label }) => label.endsWith('PRIVATE KEY'))!.pem);
  } catch {
    throw refuse('Must be a whole private key in PEM, from -----BEGIN PRIVATE KEY----- on.');
  }
  const bits = key.asymmetricKeyDetails?.modulusLength ?? 0;
  if (bits > MOST_RSA_BITS || !KEY_TYPES.includes(key.asymmetricKeyType!))
    throw refuse(`Must be an elliptic-curve key, or an RSA key of at most ${MOST_RSA_BITS} bits.`);
  return key;
}

/** A bundle may hold an authority that has expired beside its successor. */
function authorities(text: string, now: number): string {
  const certificates = certificatesIn(text, 'tls.ca');
  const problems = certificates.map((certificate) => timeProblem(certificate, now));
  if (problems.every(Boolean)) throw invalidField('tls.ca', problems[0]!);
  return certificates.join('');
}

function client(certificateText: string, keyText: string, now: number): { cert: string; key: string } {
  const field = 'tls.clientCertificate';
  const chain = certificatesIn(certificateText, field);
  const key = keyIn(keyText);
  const own = chain.find((certificate) => certificate.checkPrivateKey(key));
  if (!own)
    throw invalidField(
      'tls.clientKey',
      `Does not match the certificate ${nameOf(chain[0]!)}. Give that one's key.`,
    );
  const problem = chain.map((certificate) => timeProblem(certificate, now)).find(Boolean);
  if (problem) throw invalidField(field, problem);
  const cert = [own, ...chain.filter((other) => other !== own)].join('');
  const pair = { cert, key: key.export({ format: 'pem', type: 'pkcs8' }) as string };
  try {
    createSecureContext(pair);
  } catch {
    throw invalidField(
      field,
      'Is too weak for TLS. Use one with SHA-256, and an RSA key of 2048 bits or an elliptic curve.',
    );
  }
  return pair;
}

function checked(
  stored: ReceiverTls | null,
  given: TlsFields,
  sealing: Sealing,
  now: number,
): ReceiverTls | null {
  const [ca, certificate, key] = [given.ca, given.clientCertificate, given.clientKey].map((text) =>
    text?.trim(),
  );
  const trusted = ca ? { ca: authorities(ca, now) } : null;
  if (!certificate && !key) return trusted;
  if (!certificate) throw invalidField('tls.clientCertificate', 'Is required with a clientKey.');
  const plainKey = key === HIDDEN ? stored?.clientKey && sealing.open(stored.clientKey) : key;
  if (!plainKey)
    throw invalidField('tls.clientKey', "Is required with a clientCertificate. Give that one's key.");
  const pair = client(certificate, plainKey, now);
  return {
    ...trusted,
    clientCertificate: pair.cert,
    clientKey: sealAnew(pair.key, stored?.clientKey, sealing),
  };
}

/** `tls` after a request, which replaces it whole. One that is sent back as it was read passes, even if it has expired. */
export function changedTls(
  stored: ReceiverTls | null,
  given: TlsFields | null | undefined,
  sealing: Sealing,
  now: number,
): Checked<ReceiverTls> {
  if (given === null) return { value: null, errors: [] };
  const shown = withSecretsHidden({ tls: stored }).tls;
  const names = ['ca', 'clientCertificate', 'clientKey'] as const;
  if (!given || names.every((name) => (given[name] ?? undefined) === shown?.[name]))
    return { value: stored, errors: [] };
  try {
    return { value: checked(stored, given, sealing, now), errors: [] };
  } catch (error) {
    return { value: null, errors: fieldErrorsOf(error) };
  }
}
