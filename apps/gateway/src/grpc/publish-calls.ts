import type { IncomingHttpHeaders } from 'node:http';
import { Injectable } from '@nestjs/common';
import { refusalOf } from '#contracts';
import { Authenticator } from '../access/authenticator.js';
import { Denial, type ReplyHeaders } from '../access/caller.js';
import { keyOf } from '../access/guard.js';
import { accessOf } from '../access/needs.js';
import { countRequest } from '../http/metrics.js';
import { STATUSES } from '../http/problems.js';
import { Auditor, whoAndWhere } from '../operators/auditor.js';
import { PublishingController } from '../publishing/publishing.controller.js';
import { Publishing } from '../publishing/publishing.js';

const { publish, publishToAudiences } = Object.getOwnPropertyDescriptors(PublishingController.prototype);
const FOR_ONE = { route: '/v1/tenants/:tenant/events', access: accessOf(publish.value!) };
const FOR_MANY = { route: '/v1/events', access: accessOf(publishToAudiences.value!) };

export interface PublishCall {
  tenant: string | undefined;
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** Lets gRPC's publishes in, audits and counts them, as the hooks of their REST routes would. */
@Injectable()
export class PublishCalls {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly publishing: Publishing,
    private readonly auditor: Auditor,
  ) {}

  async answer({ tenant, url, headers, body }: PublishCall, reply: ReplyHeaders): Promise<{ ids: string[] }> {
    const { route, access } = tenant === undefined ? FOR_MANY : FOR_ONE;
    const startedAt = performance.now();
    let status = 202;
    try {
      const caller = await this.authenticator.admit(keyOf(headers), access, tenant);
      return await this.publishing.accept(
        { caller, method: 'POST', url, params: { tenant }, headers, body },
        reply,
        () => body,
      );
    } catch (error) {
      const refusal = refusalOf(error);
      status = refusal ? STATUSES[refusal.kind] : 500;
      if (error instanceof Denial)
        await this.auditor.note({
          ...whoAndWhere(error.caller, tenant),
          action: `POST ${route}`,
          target: url,
          outcome: 'refused',
        });
      throw error;
    } finally {
      countRequest('POST', route, status, performance.now() - startedAt);
    }
  }
}
