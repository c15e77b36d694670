/* SASL OAUTHBEARER (RFC 7628). kafkajs's own does not read the broker's answer, so it takes a refusal for a success. */
import type { TokenLogin } from './endpoint.js';

const SEPARATOR = '\x01';

interface Exchange {
  request: { encode(): Promise<Buffer> };
  response: { decode(bytes: Buffer): Buffer; parse(bytes: Buffer): Buffer };
}

type Provider = (link: { saslAuthenticate(exchange: Exchange): Promise<Buffer> }) => {
  authenticate(): Promise<void>;
};

/** kafkajs passes both messages with their length in front. */
export function bearerAuthentication(
  { token, extensions = [] }: TokenLogin,
  refusal: (reason: string) => Error,
): Provider {
  return (link) => ({
    async authenticate() {
      const message = Buffer.from(
        ['n,,', `auth=Bearer ${await token()}`, ...extensions, '', ''].join(SEPARATOR),
      );
      const length = Buffer.alloc(4);
      length.writeInt32BE(message.length);
      const answer = await link.saslAuthenticate({
        request: { encode: () => Promise.resolve(Buffer.concat([length, message])) },
        response: { decode: (bytes) => bytes.subarray(4), parse: (bytes) => bytes },
      });
      // Amazon MSK answers a success with a request id, where Apache Kafka's answer is empty.
      const [, status] = /"status"\s*:\s*"([\w -]{1,100})"/.exec(answer.toString()) ?? [];
      if (status) throw refusal(`The broker refused the token (${status})`);
    },
  });
}
