import { Injectable } from '@nestjs/common';
import { derivedId } from '#values';
import type { Call, ReplyHeaders } from '../access/caller.js';
import { Idempotency } from '../limits/idempotency.js';
import { PublishLimit } from '../limits/publish-limit.js';
import { Publisher, type Content } from './publisher.js';

/** What a publish does once its caller has been let in, by REST or by gRPC. */
@Injectable()
export class Publishing {
  constructor(
    private readonly publisher: Publisher,
    private readonly limit: PublishLimit,
    private readonly idempotency: Idempotency,
  ) {}

  accept(call: Call, reply: ReplyHeaders, content: Content): Promise<{ ids: string[] }> {
    const { caller, headers } = call;
    const publish = async (seed?: string): Promise<{ ids: string[] }> => ({
      ids: await this.publisher.publish(caller.tenant, content, {
        admit: (events) => this.limit.admit(caller, events, reply),
        idAt: seed === undefined ? undefined : (index) => derivedId('evt', seed, String(index)),
        traceparent: headers.traceparent?.toString(),
      }),
    });
    return this.idempotency.once(call, reply, publish, { isPublish: true });
  }
}
