// gRPC's publishing calls, on bare HTTP/2. Like `Lanes`, that leaves the shared cores to the product.
import { connect, type ClientHttp2Stream, type IncomingHttpHeaders } from 'node:http2';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { flood } from './lanes.js';
import type { Product } from './product.js';
import { inBatches, type Publisher } from './publishers.js';
import { EVENT_TYPE, TENANT, type Workload } from './workload.js';

const utf8 = (text: string) => Buffer.from(text);

/** All three requests have the tenant and then the events. */
function messageOf(workload: Workload, indexes: number[]): Buffer {
  const writer = new BinaryWriter(utf8).raw(Buffer.alloc(5));
  const text = (number: number, value: string) => writer.tag(number, WireType.LengthDelimited).string(value);
  text(1, TENANT);
  for (const index of indexes) {
    writer.tag(2, WireType.LengthDelimited).fork();
    text(2, EVENT_TYPE);
    text(3, workload.key(index));
    text(8, workload.data(index)).join();
  }
  const message = Buffer.from(writer.finish());
  message.writeUInt32BE(message.length - 5, 1);
  return message;
}

function ended(call: ClientHttp2Stream): Promise<void> {
  return new Promise((resolve, reject) => {
    const judge = ({ 'grpc-status': status, 'grpc-message': words }: IncomingHttpHeaders) => {
      if (status === '0') resolve();
      else if (status !== undefined) reject(new Error(`gRPC gave ${String(status)}: ${String(words)}`));
    };
    call.on('response', judge).on('trailers', judge).on('error', reject).resume();
  });
}

/** `Publish` has a call open in each lane. The others take `batch` events a message. */
export function grpcFlood(
  product: Product,
  method: 'Publish' | 'PublishBatch' | 'PublishStream',
  batch = 1,
): Publisher {
  const session = connect(`http://127.0.0.1:${product.env.HOOKYARD_GRPC_PORT}`);
  const open = () =>
    session.request({
      ':method': 'POST',
      ':path': `/hookyard.v1.PublishingService/${method}`,
      'content-type': 'application/grpc',
      te: 'trailers',
      authorization: `Bearer ${product.publishingKey}`,
    });
  const unary = (workload: Workload, indexes: number[]) => ended(open().end(messageOf(workload, indexes)));
  const ways: Record<typeof method, Publisher['publish']> = {
    Publish: (workload, count) =>
      flood(
        (index) => index < count,
        (index) => unary(workload, [index]),
      ),
    PublishBatch: inBatches(batch, unary),
    PublishStream(workload, count) {
      const call = open();
      const write = inBatches(
        batch,
        (_, indexes) => new Promise((written) => call.write(messageOf(workload, indexes), written)),
      );
      return Promise.all([ended(call), write(workload, count).then(() => call.end())]);
    },
  };
  return { publish: ways[method], close: () => Promise.resolve(session.destroy()) };
}
