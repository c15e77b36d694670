import { Catch, type ArgumentsHost } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { HealthView, SubscriptionView, TestResult } from '#contracts';
import type { EventType } from '#directory';
import type { FieldError } from '#values';
import { ProblemFilter } from '../http/problems.js';
import type { Healthy } from '../subscriptions/with-health.js';

export interface Price2bAnswer<Data> {
  success: boolean;
  data: Data;
}

export type Price2bList<Item> = Price2bAnswer<Item[]> & { count: number };
export type Price2bChange<Data> = Price2bAnswer<Data> & { message: string };

export interface Price2bSummary {
  id: number;
  endpoint_url: string | null;
  events: string[];
  active: boolean;
}

/** What comes from its health is null while the delivery service is away. */
export interface Price2bSubscription extends Price2bSummary {
  health_status: HealthView['status'] | null;
  health_status_color: string | null;
  failed_deliveries: number | null;
  last_delivery_at: string | null;
  last_success_at: string | null;
  created_at: string;
  updated_at: string;
}

export interface Price2bEvent {
  event: string;
  type: string;
  action: string;
  description: string | null;
}

export type Price2bTest = { status_code: number | null } & (
  { response_time_ms: number } | { error: string | null }
);

const COLOURS = { healthy: 'green', degraded: 'yellow', unhealthy: 'red', disabled: 'gray' };

/** Whole seconds, with the offset written out. */
export function timeOf(utc: string): string {
  return `${utc.slice(0, 19)}+00:00`;
}

export function listOf<Item>(data: Item[]): Price2bList<Item> {
  return { success: true, data, count: data.length };
}

export function summaryOf({
  number,
  externalId,
  url,
  eventTypes,
  enabled,
}: SubscriptionView): Price2bSummary {
  const id = /^[1-9]\d{0,14}$/.test(externalId ?? '') ? Number(externalId) : number;
  return { id, endpoint_url: url, events: eventTypes, active: enabled };
}

export function subscriptionOf(view: Healthy<SubscriptionView>): Price2bSubscription {
  const { health } = view;
  return {
    ...summaryOf(view),
    health_status: health && health.status,
    health_status_color: health && COLOURS[health.status],
    failed_deliveries: health && health.consecutiveFailures,
    last_delivery_at: health?.lastDeliveryAt ? timeOf(health.lastDeliveryAt) : null,
    last_success_at: health?.lastSuccessAt ? timeOf(health.lastSuccessAt) : null,
    created_at: timeOf(view.createdAt),
    updated_at: timeOf(view.updatedAt),
  };
}

export function eventOf({ name, description }: EventType): Price2bEvent {
  const [type, ...rest] = name.split('.');
  return { event: name, type: type!, action: rest.join('.'), description };
}

export function testOf({ ok, statusCode, durationMs, error }: TestResult): Price2bChange<Price2bTest> {
  return ok
    ? {
        success: true,
        message: 'The receiver accepted the test.',
        data: { status_code: statusCode, response_time_ms: durationMs },
      }
    : { success: false, message: 'The test was not delivered.', data: { status_code: statusCode, error } };
}

/** Keeps a refusal's status and headers, and rewrites its problem document as a Price2b answer. */
@Catch()
export class Price2bErrors extends ProblemFilter {
  override catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    void reply.serializer((problem: string) => {
      const { detail, code, errors } = JSON.parse(problem) as {
        detail: string;
        code: string;
        errors?: FieldError[];
      };
      void reply.type('application/json; charset=utf-8');
      return JSON.stringify({ success: false, message: detail, code, errors });
    });
    super.catch(error, host);
  }
}
