import 'reflect-metadata';
import { KeyObject, randomUUID, webcrypto } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 86_400_000;
const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '::1'];

/** What `startReceiver({ tls })` takes. */
export interface Identity {
  key: string;
  cert: string;
}

interface Issued {
  certificate: x509.X509Certificate;
  privateKey: webcrypto.CryptoKey;
}

/** Without names it is an authority's certificate. Without an issuer it signs itself. */
async function issue({
  names,
  issuer,
  daysLeft = 2,
}: {
  names?: string[];
  issuer?: Issued;
  daysLeft?: number;
}) {
  const { publicKey, privateKey } = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const subject = `CN=Hookyard test ${randomUUID()}`;
  const alternatives = names?.map((value): x509.JsonGeneralName => ({
    type: isIP(value) ? 'ip' : 'dns',
    value,
  }));
  const certificate = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer?.certificate.subject ?? subject,
    notBefore: new Date(Date.now() - 7 * DAY),
    notAfter: new Date(Date.now() + daysLeft * DAY),
    publicKey,
    signingKey: issuer?.privateKey ?? privateKey,
    signingAlgorithm: ALGORITHM,
    extensions: [
      alternatives
        ? new x509.SubjectAlternativeNameExtension(alternatives)
        : new x509.BasicConstraintsExtension(true, undefined, true),
    ],
  });
  return { certificate, privateKey };
}

function identity(leaf: Issued, ...chain: Issued[]): Identity {
  return {
    key: KeyObject.from(leaf.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString(),
    cert: [leaf, ...chain].map(({ certificate }) => certificate.toString('pem')).join('\n'),
  };
}

/** A throw-away authority. Its certificates are for loopback, unless they are given other names. */
export async function createAuthority() {
  const root = await issue({});
  const issuer = await issue({ issuer: root });
  const ca = root.certificate.toString('pem');
  return {
    /** The root certificate, in PEM. */
    ca,
    /** Writes the root into a folder, and gives the path for NODE_EXTRA_CA_CERTS. */
    writeCa(folder: string): string {
      const path = join(folder, 'test-ca.pem');
      writeFileSync(path, ca);
      return path;
    },
    valid: async (names = LOOPBACK_NAMES) => identity(await issue({ names, issuer }), issuer),
    expired: async (names = LOOPBACK_NAMES) => identity(await issue({ names, issuer, daysLeft: -1 }), issuer),
    selfSigned: async (names = LOOPBACK_NAMES) => identity(await issue({ names })),
    missingIntermediate: async (names = LOOPBACK_NAMES) => identity(await issue({ names, issuer })),
  };
}
