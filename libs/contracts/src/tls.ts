import { ChannelCredentials, ServerCredentials, type ChannelOptions } from '@grpc/grpc-js';
import type { Settings } from '#settings';

function materialOf({ internalTlsCa: ca, internalTlsCert: cert, internalTlsKey: key }: Settings) {
  return ca && cert && key
    ? { ca: Buffer.from(ca), cert: Buffer.from(cert), key: Buffer.from(key) }
    : undefined;
}

export function serverCredentials(settings: Settings): ServerCredentials {
  const tls = materialOf(settings);
  if (!tls) return ServerCredentials.createInsecure();
  return ServerCredentials.createSsl(tls.ca, [{ private_key: tls.key, cert_chain: tls.cert }], true);
}

/** Instances come and go at addresses that no certificate can list, so all are checked against one name. */
export function clientSecurity(settings: Settings): [ChannelCredentials, ChannelOptions] {
  const tls = materialOf(settings);
  if (!tls) return [ChannelCredentials.createInsecure(), {}];
  const name = { 'grpc.ssl_target_name_override': settings.internalTlsName };
  return [ChannelCredentials.createSsl(tls.ca, tls.key, tls.cert), name];
}
