import { Controller, Delete, Get, HttpCode, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type By, type Named, type Page, type PlanFields } from '#contracts';
import type { Plan } from '#directory';
import { namesInPath } from '#filter';
import { described, list, name, object, whole } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Versioned } from '../access/terms.js';
import { Field, typePattern } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';

const MOST_PATHS = 500;

const path = described(
  { type: 'string' },
  (value) =>
    name(500)(value) ??
    (namesInPath(value as string)
      ? undefined
      : 'Must be a path in data as a filter spells it, such as customer.email.'),
);

const paths = list(path, 1, MOST_PATHS);

const hidden = described({ additionalProperties: paths.schema }, (value) => {
  for (const [pattern, given] of Object.entries(value as object)) {
    const problem = typePattern(pattern) ?? paths(given);
    if (problem !== undefined) return `${JSON.stringify(pattern.slice(0, 100))}: ${problem}`;
  }
  return Object.values(value as object).flat().length > MOST_PATHS
    ? `Has more than the limit of ${MOST_PATHS} paths.`
    : undefined;
});

export class PlanBody {
  static readonly readOnly = ['name', 'createdAt', 'updatedAt'];

  @Field(list(typePattern, 0, 2000), { required: true, about: 'Names, groups such as `order.*`, or `*`.' })
  eventTypes!: string[];
  @Field(object(hidden), { about: 'Paths in `data`, by type or group.' }) hide?: Record<
    string,
    string[]
  > | null;
  @Field(whole(0, 100_000), { about: 'For its tenants that have no limit of their own.' }) maxSubscriptions?:
    number | null;
}

export function planFieldsIn({ eventTypes, hide, maxSubscriptions = null }: PlanBody): PlanFields {
  return { eventTypes, hide: hide ?? {}, maxSubscriptions };
}

@Controller('v1/plans')
export class PlansController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
  ) {}

  @Get()
  @OperatorNeeds('view', { operators: ['view', 'configure'], narrows: true })
  list(@CheckedQuery() page: PageQuery): Promise<Page<Plan>> {
    return this.services.subscriptions('plans').list(page);
  }

  @Get(':name')
  @Versioned
  @OperatorNeeds('view', { operators: ['view', 'configure'], narrows: true })
  get(@Target() { name }: Named): Promise<Plan> {
    return this.services.subscriptions('plans').get({ name });
  }

  /** Replaces the whole plan. */
  @Put(':name')
  @Versioned
  @OperatorNeeds('configure')
  async put(
    @Target() target: Named & By,
    @CheckedBody() body: PlanBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Plan> {
    const { created, view } = await this.authenticator.inForce(
      this.services.subscriptions('plans').put({ ...target, fields: planFieldsIn(body) }),
    );
    void reply.code(created ? 201 : 200);
    return view;
  }

  @Delete(':name')
  @Versioned
  @HttpCode(204)
  @OperatorNeeds('configure')
  delete(@Target() target: Named & By): Promise<void> {
    return this.services.subscriptions('plans').delete(target);
  }
}
