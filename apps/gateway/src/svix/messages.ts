import { Injectable } from '@nestjs/common';
import { Services, type LoggedMessage } from '#contracts';
import type { Tenant } from '#directory';
import { notFound } from '#values';
import { soon } from '../log/soon.js';
import { messageIdOf } from './answers.js';
import type { InApp } from './svix-api.js';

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
