import { deriveKey } from '#directory';
import { required, type Settings } from '#settings';
import { parseJson, stringifyJson, type Refusal } from '#values';

/*
 * Internal calls are gRPC with JSON messages. Most of what they carry is users' own JSON (filters,
 * metadata, schemas) whose numbers must stay exact, and where absent and null mean different things.
 */

export const PACKAGE = 'hookyard.internal.v1';
export const TOKEN_HEADER = 'authorization';

/** A refusal is an answer like any other. gRPC's own statuses are left for failures of the call itself. */
export type Reply = { result: unknown } | { refusal: Pick<Refusal, 'kind' | 'code' | 'message' | 'errors'> };

/** A request may bring others of its method `along`. Those that get no reply are for the caller to send again. */
export type Along<Message> = Message & { along?: Message[] };

/** The method of an API whose calls share one stream, since thousands of them may wait. One without a method cancels. */
export const STREAM = 'calls';
export type StreamedCall = { n: number; method?: string; request?: object };
export type StreamedReply = { n: number } & (Reply | { fault: true });

export const MESSAGE_LIMITS = {
  'grpc.max_receive_message_length': 128 * 1024 * 1024,
  'grpc.max_send_message_length': 128 * 1024 * 1024,
};

export function pathOf(api: string, method: string): string {
  return `/${PACKAGE}.${api}/${method}`;
}

export function serialize(message: unknown): Buffer {
  return Buffer.from(stringifyJson(message));
}

export function deserialize(bytes: Buffer): object {
  return parseJson(bytes) as object;
}

/** The first is sent, and all are accepted: while the master key is rotated, processes differ in which is the spare. */
export function serviceTokens(settings: Settings): string[] {
  const { serviceKey, masterKey, spareMasterKey } = settings;
  const secrets = serviceKey || !masterKey ? [required(settings, 'serviceKey')] : [masterKey, spareMasterKey];
  return secrets.flatMap((secret) =>
    secret ? `Bearer ${deriveKey(secret, 'service calls').toString('base64url')}` : [],
  );
}
