import { HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Tenant } from '#directory';
import { checkEventSize, jsonString, splitOrRefuse } from '#events';
import { Settings } from '#settings';
import { clock, derivedId, HOUR, invalidField, millis, parseJson, Refusal, sortableId } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { Needs } from '../access/needs.js';
import { unsupported } from '../http/svix-gaps.js';
import { bodyOf } from '../input/body.js';
import { fieldsOf } from '../input/fields.js';
import { checked, CheckedQuery, misspells } from '../input/reading.js';
import { Idempotency } from '../limits/idempotency.js';
import { PublishLimit } from '../limits/publish-limit.js';
import { Publisher } from '../publishing/publisher.js';
import { messageIdOf, messageOut, payloadOut, type SvixMessageOut } from './answers.js';
import { Applications } from './applications.js';
import { SvixMessageBody } from './bodies.js';
import { ContentQuery } from './lists.js';
import { contentOf } from './message-content.js';
import { Messages } from './messages.js';
import { SvixApi } from './svix-api.js';

const FIELDS = new Set(fieldsOf(SvixMessageBody).keys());
/** Early clients call it `data`. */
const PAYLOADS = ['payload', 'data'];

type Given = SvixMessageBody & ReturnType<typeof contentOf>;
type Accepted = Omit<SvixMessageOut, 'payload'>;

@SvixApi('app/:app/msg')
export class SvixPublishingController {
  constructor(
    private readonly applications: Applications,
    private readonly messages: Messages,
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
    const send = (id: string): Promise<Accepted> => this.#send(app, id, given, request, reply);
    const key = request.headers['idempotency-key']?.toString();
    const once = (seed?: string): Promise<Accepted> =>
      given.eventId
        ? this.#unlessKnown(app, given.eventId, send)
        : send(seed ? derivedId('msg', seed) : `msg_${sortableId(clock.now())}`);
    // Clients make up such a key for each call. The same id again is delivered once, so nothing needs storing for it.
    const accepted =
      key?.startsWith('auto_') && !given.eventId
        ? await send(derivedId('msg', app.incarnation, key, given.payload))
        : await this.idempotency.once(request, reply, once, true);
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

  async #send(
    app: Tenant,
    id: string,
    given: Given,
    request: AdmittedRequest,
    reply: FastifyReply,
  ): Promise<Accepted> {
    const { eventType: type, eventId: key = null, channels, payload, svix } = given;
    const event = {
      id,
      type,
      key,
      subject: channels?.join() || null,
      timestamp: new Date(clock.wall()).toISOString(),
    };
    const attributes = Object.entries({ ...event, deliverAt: given.deliverAt ?? null }).flatMap(
      ([name, value]) => (value === null ? [] : [[name, jsonString(value)] as const]),
    );
    await this.publisher.publish(app, () => ({ members: new Map([...attributes, ['data', payload]]) }), {
      admit: (events) => this.limit.admit(request.caller, events, reply),
      traceparent: request.headers.traceparent?.toString(),
      svix,
    });
    return messageOut(app, { ...event, svix, erased: false });
  }

  /** The log knows an `eventId` only a moment after it was accepted, so it is claimed as well. */
  async #unlessKnown(
    app: Tenant,
    eventId: string,
    send: (id: string) => Promise<Accepted>,
  ): Promise<Accepted> {
    const id = messageIdOf(app, eventId);
    const conflict = new Refusal(
      'conflict',
      'duplicate_message',
      `A message has the eventId "${eventId}" already.`,
    );
    let accepted: Accepted | undefined;
    await this.idempotency.onceFor({ tenant: app.id, key: id }, async () => {
      const logged = await this.messages.withId(app, id).catch((error: unknown) => {
        // Intake will not deliver it twice, so publishing need not wait for the delivery service.
        if (!(error instanceof Refusal && error.kind === 'unavailable')) throw error;
      });
      if (logged) throw conflict;
      accepted = await send(id);
    });
    if (accepted) return accepted;
    throw conflict;
  }
}
