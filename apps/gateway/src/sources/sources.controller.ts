import { Controller, Delete, Get, HttpCode, Post, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import {
  Services,
  type By,
  type OfTopic,
  type Page,
  type RejectedEventView,
  type SourceFields,
  type SourcePreview,
  type SourceProgress,
  type SourceView,
} from '#contracts';
import { SOURCE_FORMATS } from '#directory';
import { json, object, oneOf, Refusal, type JsonObject, type Rule } from '#values';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Versioned } from '../access/terms.js';
import { Field, time } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';

const LARGEST_MAP = 16 * 1024;

const start: Rule = Object.assign(
  (value: unknown) => {
    const problem = value === 'now' || value === 'earliest' ? undefined : time(value);
    return problem && `Must be "now", "earliest" or a time. As a time: ${problem.replace(/ In a URL.*/, '')}`;
  },
  { read: time.read, schema: { type: 'string', description: '`now`, `earliest` or a time.' } },
);

export class SourceBody implements SourceFields {
  static readonly readOnly = [
    'topic',
    'group',
    'state',
    'problem',
    'lag',
    'latestRejection',
    'createdAt',
    'updatedAt',
  ];
  @Field(object(json(LARGEST_MAP))) map?: JsonObject | null;
  @Field(object()) filter?: JsonObject | null;
  @Field(oneOf(SOURCE_FORMATS)) format?: SourceFields['format'];
  @Field(start) startAt?: string | null;
}

export interface SourceDetail extends SourceView, SourceProgress {
  /** Null too while the delivery service is away. */
  latestRejection: RejectedEventView | null;
}

@Controller('v1/sources')
export class SourcesController {
  constructor(private readonly services: Services) {}

  @Get()
  @OperatorNeeds('view', { operators: ['view', 'configure'] })
  list(@CheckedQuery() page: PageQuery): Promise<Page<SourceView>> {
    return this.services.subscriptions('sources').list(page);
  }

  @Get(':topic')
  @Versioned
  @OperatorNeeds('view', { operators: ['view', 'configure'] })
  async get(@Target() target: OfTopic): Promise<SourceDetail> {
    return this.#withRejection(await this.services.subscriptions('sources').get(target));
  }

  @Put(':topic')
  @Versioned
  @OperatorNeeds('configure')
  async put(
    @Target() target: OfTopic & By,
    @CheckedBody() fields: SourceBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SourceDetail> {
    const { created, view } = await this.services.subscriptions('sources').put({ ...target, fields });
    void reply.code(created ? 201 : 200);
    return this.#withRejection(view);
  }

  @Delete(':topic')
  @Versioned
  @HttpCode(204)
  @OperatorNeeds('configure')
  delete(@Target() target: OfTopic & By): Promise<void> {
    return this.services.subscriptions('sources').delete(target);
  }

  @Post(':topic/preview')
  @HttpCode(200)
  @OperatorNeeds('configure', { payloads: 'needed' })
  preview(@Target() target: OfTopic, @CheckedBody() fields: SourceBody): Promise<SourcePreview> {
    return this.services.subscriptions('sources').preview({ ...target, fields });
  }

  async #withRejection(view: SourceView & SourceProgress): Promise<SourceDetail> {
    const page = await this.services
      .delivery('rejectedEvents')
      .list({ topic: view.topic, limit: 1 })
      .catch((error: unknown) => {
        if (!(error instanceof Refusal && error.kind === 'unavailable')) throw error;
      });
    return { ...view, latestRejection: page?.data[0] ?? null };
  }
}
