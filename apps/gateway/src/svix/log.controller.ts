import { Get } from '@nestjs/common';
import { Services, type AttemptSearch, type MessagesApi, type SubscriptionsApi } from '#contracts';
import { Directory } from '#directory';
import { notFound } from '#values';
import { Needs } from '../access/needs.js';
import { CheckedQuery } from '../input/reading.js';
import {
  attemptOut,
  endpointOut,
  messageOut,
  progressOf,
  STATUSES,
  type SvixAttemptOut,
  type SvixEndpointOut,
  type SvixMessageOut,
  type SvixProgress,
} from './answers.js';
import { ContentQuery, logList, LogQuery, searchOf, type SvixList } from './lists.js';
import { Messages } from './messages.js';
import { App, endpointIn, isEndpoint, SvixApi, urlsShown, type InApp } from './svix-api.js';

@SvixApi('app/:app')
export class SvixLogController {
  readonly #log: MessagesApi;
  readonly #subscriptions: SubscriptionsApi;

  constructor(
    services: Services,
    private readonly messages: Messages,
    private readonly directory: Directory,
  ) {
    this.#log = services.delivery('messages');
    this.#subscriptions = services.subscriptions('subscriptions');
  }

  @Get('msg')
  @Needs('view', { payloads: 'needed' })
  async messageList(
    @App() { app }: InApp,
    @CheckedQuery() query: LogQuery,
  ): Promise<SvixList<SvixMessageOut>> {
    const page = await this.#log.list({ ...searchOf(app.id, query), withData: query.with_content ?? true });
    return logList(page, ({ message }) => messageOut(app, message));
  }

  @Get('msg/:message')
  @Needs('view', { payloads: 'needed' })
  async message(@App() named: InApp, @CheckedQuery() query: ContentQuery): Promise<SvixMessageOut> {
    return messageOut(named.app, await this.messages.named(named, query.with_content ?? true));
  }

  @Get('msg/:message/endpoint')
  @Needs('view', { payloads: 'needed' })
  async endpointsOfMessage(
    @App() named: InApp,
    @CheckedQuery() query: LogQuery,
  ): Promise<SvixList<SvixEndpointOut & SvixProgress>> {
    const { id: eventId } = await this.messages.named(named);
    const page = await this.#log.deliveries({ ...searchOf(named.app.id, query), eventId });
    const endpoints = page.data.map(({ delivery }) =>
      this.directory.snapshot.subscription(delivery.subscriptionId),
    );
    const urlOf = await urlsShown(this.#subscriptions, named.target, endpoints);
    const data = page.data.flatMap(({ delivery }, place) => {
      const endpoint = endpoints[place];
      return isEndpoint(endpoint) ? { ...endpointOut(endpoint, urlOf), ...progressOf(delivery) } : [];
    });
    return logList({ ...page, data }, (item) => item);
  }

  @Get('endpoint/:endpoint/msg')
  @Needs('view', { payloads: 'needed' })
  async messagesOfEndpoint(
    @App() named: InApp,
    @CheckedQuery() query: LogQuery,
  ): Promise<SvixList<SvixMessageOut & SvixProgress>> {
    const page = await this.#log.deliveries({
      ...searchOf(named.app.id, query),
      subscriptionId: endpointIn(this.directory.snapshot, named).id,
      statuses: query.status === undefined ? undefined : (STATUSES[query.status]?.[1] ?? []),
      withData: query.with_content ?? true,
    });
    return logList(page, ({ message, delivery }) => ({
      ...messageOut(named.app, message),
      ...progressOf(delivery),
    }));
  }

  @Get('attempt/endpoint/:endpoint')
  @Needs('view', { payloads: 'needed' })
  attemptsOfEndpoint(
    @App() named: InApp,
    @CheckedQuery() query: LogQuery,
  ): Promise<SvixList<SvixAttemptOut>> {
    return this.#attempts(named, query);
  }

  @Get('attempt/msg/:message')
  @Needs('view', { payloads: 'needed' })
  attemptsOfMessage(@App() named: InApp, @CheckedQuery() query: LogQuery): Promise<SvixList<SvixAttemptOut>> {
    return this.#attempts(named, query);
  }

  @Get('msg/:message/attempt')
  @Needs('view', { payloads: 'needed' })
  olderAttemptsOfMessage(
    @App() named: InApp,
    @CheckedQuery() query: LogQuery,
  ): Promise<SvixList<SvixAttemptOut>> {
    return this.#attempts(named, query);
  }

  @Get('msg/:message/endpoint/:endpoint/attempt')
  @Needs('view', { payloads: 'needed' })
  olderAttemptsOfBoth(
    @App() named: InApp,
    @CheckedQuery() query: LogQuery,
  ): Promise<SvixList<SvixAttemptOut>> {
    return this.#attempts(named, query);
  }

  @Get('msg/:message/attempt/:attempt')
  @Needs('view', { payloads: 'needed' })
  async attempt(@App() named: InApp): Promise<SvixAttemptOut> {
    const [attempt] = (await this.#attempts(named, new LogQuery())).data;
    if (attempt) return attempt;
    throw notFound('attempt', named.attempt);
  }

  async #attempts(
    named: Partial<InApp> & Pick<InApp, 'app' | 'target'>,
    query: LogQuery,
  ): Promise<SvixList<SvixAttemptOut>> {
    const { app, message, endpoint = query.endpoint_id } = named;
    const { snapshot } = this.directory;
    const { status, with_content: withContent = true, with_msg: withMessage } = query;
    const search: AttemptSearch = {
      ...searchOf(app.id, query),
      subscriptionId: endpoint && endpointIn(snapshot, { app, endpoint }).id,
      eventId: message && (await this.messages.named({ app, message })).id,
      attemptId: named.attempt,
      succeeded: status === undefined ? undefined : status === 0,
      statusClass: query.status_code_class,
      withData: withMessage && withContent,
    };
    // An attempt is logged once it has ended.
    const page =
      (status ?? 0) === 0 || status === 2 ? await this.#log.attempts(search) : { data: [], nextCursor: null };
    const endpoints = page.data.map(({ subscriptionId }) => snapshot.subscription(subscriptionId));
    const urlOf = await urlsShown(this.#subscriptions, named.target, endpoints);
    return logList(page, (logged) => ({
      ...attemptOut(logged, snapshot.subscription(logged.subscriptionId), withContent, urlOf),
      msg: withMessage ? messageOut(app, logged.message) : undefined,
    }));
  }
}
