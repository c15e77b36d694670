import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import { map, type Observable } from 'rxjs';
import { Directory, Snapshot } from '#directory';
import { HIDDEN, isJsonObject } from '#values';
import { Denial, takesType, type AdmittedRequest, type Caller } from './caller.js';
import { accessOf } from './needs.js';

type Fields = Record<string, unknown>;

/** An event's, a delivery's, a journey's or a rejected record's. */
function typeOf(fields: Fields): unknown {
  return fields.eventType ?? ('receivedAt' in fields || 'origin' in fields ? (fields.type ?? '') : undefined);
}

/** What is left of one caller's answers. Fields go by their names, which are the same in every route that has them. */
export class Mask {
  constructor(
    private readonly caller: Caller,
    private readonly directory: Snapshot,
  ) {}

  static isNeededFor({ seesPayloads, eventTypes }: Caller): boolean {
    return !seesPayloads || eventTypes !== undefined;
  }

  over<Answer>(answer: Answer): Answer {
    if (this.#isOfOtherType(answer))
      throw new Denial(this.caller, 'key_narrowed', 'This key is narrowed to other event types.');
    return this.#masked(answer) as Answer;
  }

  #isOfOtherType(value: unknown): boolean {
    const type = isJsonObject(value) ? typeOf(value) : undefined;
    return typeof type === 'string' && !takesType(this.caller, type);
  }

  #masked(value: unknown, subscription?: unknown): unknown {
    if (Array.isArray(value))
      return value
        .filter((item) => !this.#isOfOtherType(item))
        .map((item) => this.#masked(item, subscription));
    if (!isJsonObject(value)) return value;
    const own =
      value.subscriptionId ?? subscription ?? ('consecutiveFailures' in value ? value.id : undefined);
    const members = Object.entries(value).map(([name, member]) => {
      if (OWNERS_OWN.includes(name)) return [name, member];
      return [name, this.#isOfOtherType(member) ? null : this.#masked(member, own)];
    });
    const fields = Object.fromEntries(members) as Fields;
    if (!this.caller.seesPayloads) this.#hidePayloads(fields, own);
    return fields;
  }

  #hidePayloads(fields: Fields, subscription: unknown): void {
    const hide = (...names: string[]): void => names.forEach((name) => (fields[name] &&= HIDDEN));
    // A transformation may put any part of a payload in the URL or a header, and a dialect in a header.
    hide('payload', 'responseBody', 'requestUrl', 'requestBody');
    fields.requestHeaders &&= null;
    fields.responseHeaders &&= null;
    if (fields.outcome === 'filtered_out')
      Object.assign(fields, { reason: 'The event did not match its filter.', failedConditions: [] });
    if ('origin' in fields || fields.outcome === 'downgrade_failed') hide('reason');

    const isRefused = Number(fields.statusCode ?? fields.lastStatusCode) >= 400;
    const isTransformed = Boolean(this.directory.subscription(String(subscription))?.transform);
    for (const name of ['error', 'lastError']) {
      const error = fields[name];
      if (
        typeof error === 'string' &&
        !isRefused &&
        (isTransformed || /transformation|downgrade|redirect/i.test(error))
      )
        hide(name);
    }
  }
}

/** These hold whatever their owner wrote, under any names. */
const OWNERS_OWN = [
  'metadata',
  'filter',
  'headers',
  'map',
  'schema',
  'schemas',
  'example',
  'changes',
  'labels',
  'hide',
  'dataVersions',
  'failedConditions',
  'requestHeaders',
  'responseHeaders',
];

/** Takes out of every answer about tenants the payloads and the event types that its caller may not read. */
@Injectable()
export class Masking implements NestInterceptor {
  constructor(private readonly directory: Directory) {}

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const { caller } = context.switchToHttp().getRequest<Partial<AdmittedRequest>>();
    const { need, operators } = accessOf(context.getHandler());
    const isAboutSetup = need === 'any key' || operators[0] === 'admin';
    if (!caller || isAboutSetup || !Mask.isNeededFor(caller)) return next.handle();
    return next.handle().pipe(map((answer) => new Mask(caller, this.directory.snapshot).over(answer)));
  }
}
