import { Delete, Get, HttpCode, Post } from '@nestjs/common';
import { Services, STATS_WINDOWS, type ReplayScope } from '#contracts';
import { Directory } from '#directory';
import { examplesIn } from '#importing';
import { clock, millis, notFound, Refusal } from '#values';
import { Needs } from '../access/needs.js';
import { Field, time } from '../input/fields.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { soon } from '../log/soon.js';
import { messageOut, type SvixMessageOut } from './answers.js';
import { Lenient, SvixExampleBody, SvixPeriodBody } from './bodies.js';
import { Messages } from './messages.js';
import { App, endpointIn, SvixApi, type InApp } from './svix-api.js';

class PeriodQuery extends Lenient {
  @Field(time) until?: string;
  @Field(time) since?: string;
}

export interface SvixTask {
  id: string;
  status: string;
  task: string;
  updatedAt: string;
}

export interface SvixEndpointStats {
  success: number;
  pending: number;
  sending: number;
  fail: number;
  canceled: number;
}

@SvixApi('app/:app')
export class SvixActionsController {
  constructor(
    private readonly services: Services,
    private readonly messages: Messages,
    private readonly directory: Directory,
  ) {}

  @Post('msg/:message/endpoint/:endpoint/resend')
  @HttpCode(202)
  @Needs('edit', { action: 'delivery.retried' })
  async resend(@App() named: InApp): Promise<Record<string, string>> {
    const { tenant } = named.target;
    const subscriptionId = this.#endpointId(named);
    const { id: eventId } = await this.messages.named(named);
    const [delivery] = (
      await this.services.delivery('deliveries').list({ tenant, subscriptionId, eventId, limit: 1 })
    ).data;
    if (!delivery) throw notFound('delivery to that endpoint of the message', named.message);
    await this.services
      .delivery('retries')
      .retry({ tenant, id: delivery.id })
      .catch((error: unknown) => {
        const isOnItsWay =
          error instanceof Refusal && ['delivery_in_flight', 'delivery_waiting'].includes(error.code);
        if (!isOnItsWay) throw error;
      });
    return {};
  }

  @Post('endpoint/:endpoint/recover')
  @HttpCode(202)
  @Needs('edit', { action: 'replay.started' })
  recover(@App() named: InApp, @CheckedBody() period: SvixPeriodBody): Promise<SvixTask> {
    return this.#replay(named, period, 'dead', 'endpoint.recover');
  }

  @Post('endpoint/:endpoint/replay-missing')
  @HttpCode(202)
  @Needs('edit', { action: 'replay.started' })
  replayMissing(@App() named: InApp, @CheckedBody() period: SvixPeriodBody): Promise<SvixTask> {
    return this.#replay(named, period, 'missing', 'endpoint.replay');
  }

  @Post('endpoint/:endpoint/send-example')
  @HttpCode(202)
  @Needs('edit', { action: 'subscription.tested' })
  async sendExample(
    @App() named: InApp,
    @CheckedBody() { eventType, exampleIndex, payload }: SvixExampleBody,
  ): Promise<SvixMessageOut> {
    const { tenant } = named.target;
    const examples = examplesIn(this.directory.snapshot.eventType(eventType)?.svix?.schemas);
    const data = payload ?? (exampleIndex ? examples[exampleIndex] : undefined);
    const { deliveryId } = await this.services
      .delivery('tests')
      .send({ tenant, id: this.#endpointId(named), eventType, data });
    const { eventId } = await this.services.delivery('deliveries').get({ tenant, id: deliveryId });
    return messageOut(named.app, await this.messages.named({ ...named, message: eventId }, true));
  }

  /** Over the shortest of our windows that reaches back to `since`. */
  @Get('endpoint/:endpoint/stats')
  @Needs('view')
  async stats(
    @App() named: InApp,
    @CheckedQuery() { since, until }: PeriodQuery,
  ): Promise<SvixEndpointStats> {
    const window =
      STATS_WINDOWS.find((one) => since && clock.now() - millis(one) <= Date.parse(since)) ?? '30d';
    const asked = { tenant: named.app.id, subscriptionId: this.#endpointId(named), window, until };
    const { totals, backlog } = await this.services.delivery('stats').of(asked);
    return { success: totals.succeeded, pending: backlog.count, sending: 0, fail: totals.dead, canceled: 0 };
  }

  @Delete('msg/:message/content')
  @HttpCode(204)
  @Needs('erase', { action: 'erasure.started' })
  async expunge(@App() named: InApp): Promise<void> {
    const { id } = await this.messages.named(named);
    await this.services.delivery('erasures').start({ ...named.target, eventIds: [id] });
    await soon(async () => (await this.messages.withId(named.app, id))?.erased);
  }

  async #replay(
    named: InApp,
    { since, until }: SvixPeriodBody,
    only: ReplayScope,
    task: string,
  ): Promise<SvixTask> {
    const asked = {
      tenant: named.app.id,
      subscriptionId: this.#endpointId(named),
      since,
      until: until ?? undefined,
      only,
    };
    const { id, createdAt } = await this.services.delivery('replays').start(asked);
    return { id, status: 'running', task, updatedAt: createdAt };
  }

  #endpointId(named: InApp): string {
    return endpointIn(this.directory.snapshot, named).id;
  }
}
