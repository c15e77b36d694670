import { HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type LoggedMessage, type One } from '#contracts';
import type { Tenant } from '#directory';
import { checkEventSize, jsonString, splitOrRefuse } from '#events';
import { Settings } from '#settings';
import {
  clock,
  derivedId,
  HOUR,
  inGroups,
  invalidField,
  millis,
  noneIfAway,
  parseJson,
  Refusal,
  sortableId,
} from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { Needs } from '../access/needs.js';
import { unsupported } from '../http/svix-gaps.js';
import { bodyOf } from '../input/body.js';
import { fieldsOf } from '../input/fields.js';
import { checked, CheckedQuery, misspells } from '../input/reading.js';
import { digest, Idempotency } from '../limits/idempotency.js';
import { PublishLimit } from '../limits/publish-limit.js';
import { Publisher } from '../publishing/publisher.js';
import { messageIdOf, messageOut, payloadOut, type SvixMessageOut } from './answers.js';
import { Applications } from './applications.js';
import { SvixMessageBody } from './bodies.js';
import { ContentQuery } from './lists.js';
import { contentOf } from './message-content.js';
import { SvixApi } from './svix-api.js';

const FIELDS = new Set(fieldsOf(SvixMessageBody).keys());
/** Early clients call it `data`. */
const PAYLOADS = ['payload', 'data'];

const MOST_IN_A_GROUP = 200;

type Given = SvixMessageBody & ReturnType<typeof contentOf>;
type Attributes = Pick<LoggedMessage, 'id' | 'type' | 'key' | 'subject' | 'timestamp'>;
type Accepted = Omit<SvixMessageOut, 'payload'>;

@SvixApi('app/:app/msg')
export class SvixPublishingController {
  /** Intake will not deliver one twice, so publishing need not wait for a delivery service that is away. */
  readonly #isLogged = inGroups(MOST_IN_A_GROUP, (_: null, events: One[]) =>
    this.services.delivery('eventIds').areLogged({ events }).catch(noneIfAway),
  );

  constructor(
    private readonly applications: Applications,
    private readonly services: Services,
    private readonly publisher: Publisher,
    private readonly limit: PublishLimit,
    private readonly idempotency: Idempotency,
    private readonly settings: Settings,
  ) {}

  @Post()
  @HttpCode(202)
  @Needs('publish')
  async publish(
    @Req() request: AdmittedRequest,
    @CheckedQuery() { with_content: withContent = true }: ContentQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SvixMessageOut> {
    const given = this.#read(bodyOf(request));
    const app = await this.applications.ensure(request, given.application);
    this.#assertRetention(app, given);
    const { eventId, eventType: type, channels, svix } = given;
    const key = request.headers['idempotency-key']?.toString();
    // Clients make up such a key for each call. The same id again is delivered once, so nothing needs storing for it.
    const madeUp = key?.startsWith('auto_') ? key : undefined;
    const accept = async (seed?: string): Promise<Accepted> => {
      const id = eventId
        ? messageIdOf(app, eventId)
        : madeUp
          ? derivedId('msg', app.incarnation, madeUp, given.payload)
          : seed
            ? derivedId('msg', seed)
            : `msg_${sortableId(clock.now())}`;
      const event = {
        id,
        type,
        key: eventId ?? null,
        subject: channels?.join() || null,
        timestamp: new Date(clock.wall()).toISOString(),
      };
      const send = (): Promise<unknown> => this.#send(app, event, given, request, reply);
      if (eventId)
        event.timestamp = await this.#unlessKnown(
          app,
          event,
          madeUp && digest(request.caller.actor, madeUp),
          send,
        );
      else await send();
      return messageOut(app, { ...event, svix, erased: false });
    };
    const accepted = await (madeUp
      ? accept()
      : this.idempotency.once(request, reply, accept, { byKeyAlone: true }));
    return { ...accepted, payload: withContent ? payloadOut(parseJson(given.payload), given.svix) : {} };
  }

  #assertRetention(
    { retention }: Tenant,
    { payloadRetentionHours: hours, payloadRetentionPeriod: days }: Given,
  ): void {
    const keptMs = Math.min(this.settings.retention, retention ? millis(retention) : Infinity);
    if ((hours ?? (days ?? Infinity) * 24) * HOUR < keptMs)
      throw unsupported(
        'the retention periods of single messages',
        "Shorten the tenant's retention, or expunge the message when it is due.",
      );
  }

  #read(body: Buffer = Buffer.from('{}')): Given {
    const { maxJsonDepth } = this.settings;
    checkEventSize(body, this.settings);
    const parts = splitOrRefuse(
      body,
      maxJsonDepth,
      1,
      0,
      (name) => FIELDS.has(name) || PAYLOADS.includes(name) || misspells(name, FIELDS),
    );
    if (parts.kind !== 'object') throw invalidField('', 'The body must be a JSON object.');
    const others = [...parts.members].filter(([name]) => !PAYLOADS.includes(name));
    const fields = checked(
      SvixMessageBody,
      Object.fromEntries(others.map(([name, json]) => [name, parseJson(json)])),
    );

    const payload = parts.members.get('payload') ?? parts.members.get('data');
    return { ...fields, ...contentOf(fields, payload, maxJsonDepth) };
  }

  #send(
    app: Tenant,
    event: Attributes,
    { payload, svix, deliverAt = null }: Given,
    request: AdmittedRequest,
    reply: FastifyReply,
  ): Promise<unknown> {
    const attributes = Object.entries({ ...event, deliverAt }).flatMap(([name, value]) =>
      value === null ? [] : [[name, jsonString(value)] as const],
    );
    return this.publisher.publish(app, () => ({ members: new Map([...attributes, ['data', payload]]) }), {
      admit: (events) => this.limit.admit(request.caller, events, reply),
      traceparent: request.headers.traceparent?.toString(),
      svix,
    });
  }

  /**
   * The log knows an `eventId` only a moment after it was accepted, so it is claimed as well. `call` is the same for each
   * try of one call. Gives the time of the try that was accepted.
   */
  async #unlessKnown(
    { id: tenant }: Tenant,
    { id, key, timestamp }: Attributes,
    call: string | undefined,
    send: () => Promise<unknown>,
  ): Promise<string> {
    const conflict = (): Refusal =>
      new Refusal('conflict', 'duplicate_message', `A message has the eventId "${key}" already.`);
    const own = { call, timestamp };
    const isLogged = this.#isLogged(null, { tenant, id });
    // It is not awaited if the claim is refused.
    isLogged.catch(() => undefined);

    const first = await this.idempotency.onceFor({ tenant, key: id }, async () => {
      if (await isLogged) throw conflict();
      await send();
      return own;
    });
    if (first === own || (call && first?.call === call)) return first.timestamp;
    throw conflict();
  }
}
