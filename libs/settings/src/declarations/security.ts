import { optional, setting } from '../declaration.js';
import { certificates, flag, listOf, matching, network, oneOf, privateKey, text, url } from '../kinds.js';

// prettier-ignore
export const SECURITY = {
  kafkaTls: setting('KAFKA_TLS', flag, 'false', 'Speak TLS to Kafka. Setting `HOOKYARD_KAFKA_CA` or `HOOKYARD_KAFKA_CERT` turns it on too.'),
  kafkaCa: optional('KAFKA_CA', certificates, "The authorities of the brokers' certificates. Default: the public ones."),
  kafkaCert: optional('KAFKA_CERT', certificates, 'Client certificate for Kafka, with its chain.'),
  kafkaKey: optional('KAFKA_KEY', privateKey, 'The key of that certificate.'),
  kafkaSasl: optional('KAFKA_SASL', oneOf('PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER', 'AWS_MSK_IAM'), 'SASL mechanism.'),
  kafkaUsername: optional('KAFKA_USERNAME', text, "SASL user, or the token server's client id."),
  kafkaPassword: optional('KAFKA_PASSWORD', { ...text, secret: true }, "SASL password, or that client's secret."),
  kafkaTokenUrl: optional('KAFKA_TOKEN_URL', url('https', 'http'), 'For OAUTHBEARER: the server that grants tokens for client credentials.'),
  kafkaTokenScope: optional('KAFKA_TOKEN_SCOPE', text, 'The scope to ask it for.'),
  kafkaTokenPath: optional('KAFKA_TOKEN_PATH', text, 'In place of a server: a file with a token that something else renews. It is read for each login.'),
  kafkaSaslExtensions: setting('KAFKA_SASL_EXTENSIONS', listOf(matching(/^(?!auth=)[A-Za-z]+=[!-~]+$/, 'name=value')), '', "Sent with the token, such as Confluent's `logicalCluster` and `identityPoolId`."),
  kafkaAwsRegion: optional('KAFKA_AWS_REGION', matching(/^[a-z]+(-[a-z]+)+-\d$/, 'a region such as eu-west-1'), "For AWS_MSK_IAM. Default: the one in the brokers' names."),
  tlsCert: optional('TLS_CERT', certificates, 'Turns on TLS for the REST and gRPC ports, with this certificate and its chain. From a file, it is reloaded.'),
  tlsKey: optional('TLS_KEY', privateKey, 'The key of that certificate.'),
  internalTlsCert: optional('INTERNAL_TLS_CERT', certificates, 'Turns on mutual TLS between services. Each presents this certificate, as server and as client.'),
  internalTlsKey: optional('INTERNAL_TLS_KEY', privateKey, 'The key of that certificate.'),
  internalTlsCa: optional('INTERNAL_TLS_CA', certificates, "The authority of the services' certificates."),
  internalTlsName: setting('INTERNAL_TLS_NAME', text, 'hookyard', "The DNS name that a service's certificate must hold, whatever address it is reached at."),
  egressProxy: optional('EGRESS_PROXY', { ...url('http', 'https'), secret: true }, 'Proxy through which receivers are reached, with `CONNECT`. It may hold `user:password@`.'),
  egressProxyExcept: setting('EGRESS_PROXY_EXCEPT', listOf(network), '', 'Networks that are reached without the proxy.'),
  extraCa: optional('EXTRA_CA', certificates, 'Authorities to trust for receivers and the proxy, besides the public ones.'),
};
