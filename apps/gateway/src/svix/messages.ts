import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Services, type LoggedMessage } from '#contracts';
import type { Tenant } from '#directory';
import { notFound } from '#values';
import { messageIdOf } from './answers.js';
import type { InApp } from './svix-api.js';

/** Svix has stored a message when it answers. Ours is still on its way through Kafka, so a reader waits for it a little. */
const WAITS_MS = [20, 40, 80, 160, 300, 400, 500];

@Injectable()
export class Messages {
  constructor(private readonly services: Services) {}

  async withId(
    { id: tenant }: Tenant,
    eventId: string,
    withData = false,
  ): Promise<LoggedMessage | undefined> {
    return (await this.services.delivery('messages').list({ tenant, eventId, withData, limit: 1 })).data[0]
      ?.message;
  }

  /** By its id or its `eventId`. */
  async named(
    { app, message: name }: Pick<InApp, 'app' | 'message'>,
    withData = false,
  ): Promise<LoggedMessage> {
    const find = async (): Promise<LoggedMessage | undefined> =>
      (await this.withId(app, name, withData)) ?? this.withId(app, messageIdOf(app, name), withData);
    const message = await soon(find);
    if (message) return message;
    throw notFound('message', name);
  }
}

export async function soon<Found>(find: () => Promise<Found | undefined>): Promise<Found | undefined> {
  for (const ms of WAITS_MS) {
    const found = await find();
    if (found) return found;
    await sleep(ms);
  }
  return find();
}
