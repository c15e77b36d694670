import { hash } from 'node:crypto';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Controller, Get, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { PRESETS, type Dialect } from '#dialects';
import { Directory, type EventType, type Plan } from '#directory';
import { isInPlan, typeUnderPlan } from '#events';
import { Shares } from '#fairness';
import { Settings } from '#settings';
import { invalidField, Refusal } from '#values';
import { Needs } from '../../access/needs.js';
import { catalogPage, STYLE } from './page.js';

const POLICY = `default-src 'none'; img-src https: data:; style-src 'sha256-${hash('sha256', STYLE, 'base64')}'; frame-ancestors 'none'`;

interface Rendered {
  plain: Buffer;
  gzipped: Buffer;
  etag: string;
}

/** Anybody may ask, so a page is made only once for each state of what it shows. */
@Controller('catalog')
export class PublicCatalogController {
  /** By dialect. The directory replaces an entry when it changes, so identity tells. */
  readonly #pages = new Map<string, { from: object[]; page: Promise<Rendered> }>();

  constructor(
    private readonly directory: Directory,
    private readonly shares: Shares,
    private readonly settings: Settings,
  ) {}

  @Get()
  @Needs('nothing')
  async show(@Res() reply: FastifyReply, @Query('dialect') asked: unknown): Promise<void> {
    const { publicPlan, publicDialect } = this.settings;
    const directory = publicPlan === undefined ? undefined : await this.directory.catchUp();
    const plan = directory?.plan(publicPlan!);
    if (!directory || !plan)
      throw new Refusal(
        'not_found',
        'catalog_not_public',
        'There is no public catalog. The operator names a plan that exists in HOOKYARD_PUBLIC_PLAN.',
      );
    const name = asked || publicDialect;
    // The operator's other dialects are for the tenants that have them.
    const dialect =
      typeof name === 'string' && (name === publicDialect || PRESETS.has(name)) && directory.dialect(name);
    if (!dialect) throw invalidField('dialect', `Must be one of ${[...PRESETS.keys()].join(', ')}.`);

    const types = directory.eventTypes();
    const from = [plan, dialect, ...types];
    let known = this.#pages.get(dialect.name);
    if (known?.from.length !== from.length || known.from.some((one, place) => one !== from[place])) {
      const shown = types.filter(
        ({ name, svix }) =>
          isInPlan(plan, name, directory) &&
          !svix?.archived &&
          (!svix?.featureFlags?.length || svix.featureFlags.includes(plan.name)),
      );
      this.#pages.set(dialect.name, (known = { from, page: this.#render(shown, plan, dialect) }));
    }
    const { plain, gzipped, etag } = await known.page;
    const { 'if-none-match': held, 'accept-encoding': encodings = '' } = reply.request.headers;
    void reply.type('text/html; charset=utf-8').headers({
      'content-security-policy': POLICY,
      'cache-control': 'no-cache',
      vary: 'accept-encoding',
      etag,
    });
    if (held === etag) await reply.code(304).send();
    else
      await (/\bgzip\b/.test(String(encodings))
        ? reply.header('content-encoding', 'gzip').send(gzipped)
        : reply.send(plain));
  }

  async #render(types: EventType[], plan: Plan, dialect: Dialect): Promise<Rendered> {
    const underPlan = function* (): Iterable<EventType> {
      for (const type of types.sort((a, b) => (a.name < b.name ? -1 : 1))) yield typeUnderPlan(plan, type);
    };
    const plain = Buffer.from(
      await this.shares.run(' public', 'explaining', catalogPage(underPlan(), dialect, this.settings)),
    );
    return {
      plain,
      gzipped: await promisify(gzip)(plain),
      etag: `W/"${hash('sha256', plain, 'base64url')}"`,
    };
  }
}
