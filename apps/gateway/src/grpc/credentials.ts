import { ServerCredentials } from '@grpc/grpc-js';
import type { Certificate } from '../http/certificate.js';

class RenewedCredentials extends ServerCredentials {
  constructor(certificate: Certificate) {
    super({}, certificate.pair);
    certificate.on('renewed', (pair) => this.updateSecureContextOptions(pair));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}

export function credentialsOf(certificate: Certificate | undefined): ServerCredentials {
  return certificate ? new RenewedCredentials(certificate) : ServerCredentials.createInsecure();
}
