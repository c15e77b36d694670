import { Injectable } from '@nestjs/common';
import { compileDialect } from '#dialects';
import { Directory, type Subscription } from '#directory';
import type { WebhookEvent } from '#events';
import { VERSION } from '#version';
import { attemptId, publicId } from '../queue/delivery-ids.js';
import { termsOf } from '../retries/terms.js';
import { Credentials } from './credentials.js';
import { HttpClient } from './http-client.js';
import { ModuleTopics } from './module-topics.js';
import { outcomeOf, type Outcome } from './outcome.js';

const USER_AGENT = `Hookyard/${VERSION}`;

/** Makes one attempt: render, sign, send. */
@Injectable()
export class Sender {
  constructor(
    private readonly directory: Directory,
    private readonly credentials: Credentials,
    private readonly http: HttpClient,
    private readonly modules: ModuleTopics,
  ) {}

  async send(
    subscription: Subscription,
    event: WebhookEvent,
    delivery: string,
    number: number,
  ): Promise<Outcome> {
    const dialect = this.directory.snapshot.dialectOf(subscription);
    const { timeoutMs } = termsOf(subscription, dialect);
    const { url } = subscription;
    if (url === null) {
      const attempt = await this.modules.send(subscription, event, delivery, timeoutMs);
      return { attempt, dialect, overloaded: !attempt.ok };
    }
    const format = compileDialect(dialect);
    const now = Date.now();
    const { secrets, headers: custom } = this.credentials.of(subscription, now);

    const messages = [{ deliveryId: publicId(delivery), event }];
    const body = format.body(messages, false);
    const attempt = { number, id: attemptId(delivery, number), now, subscription, secrets };
    const headers = Object.assign(format.headers(body, messages, attempt, false), custom);
    headers['User-Agent'] = USER_AGENT;

    return outcomeOf(await this.http.send({ url, method: 'POST', headers, body, timeoutMs }), dialect, now);
  }
}
