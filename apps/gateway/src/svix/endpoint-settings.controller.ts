import { Get, Header, HttpCode, Patch, Post, Put } from '@nestjs/common';
import {
  assertGranted,
  Services,
  type By,
  type Changes,
  type One,
  type SubscriptionFields,
  type SubscriptionsApi,
} from '#contracts';
import { Directory } from '#directory';
import { secretFrom } from '#importing';
import { HIDDEN, invalidField } from '#values';
import { Needs } from '../access/needs.js';
import { CheckedBody } from '../input/reading.js';
import { SvixHeadersBody, SvixRotationBody, SvixTransformationBody } from './bodies.js';
import { App, endpointIn, onLatest, SvixApi, type Endpoint, type InApp } from './svix-api.js';

const SENSITIVE = /auth|token|secret|key|cookie|password|signature|credential/i;

export interface SvixHeadersOut {
  headers: Record<string, string>;
  /** The names of those whose values are not shown. */
  sensitive: string[];
}

export interface SvixTransformationOut {
  code: string | null;
  enabled: boolean;
  variables: Record<string, string> | null;
  updatedAt: string;
}

/** An endpoint's secret, headers and transformation. Reading a secret needs `edit`, since one could set it too. */
@SvixApi('app/:app/endpoint/:endpoint')
export class SvixEndpointSettingsController {
  readonly #subscriptions: SubscriptionsApi;

  constructor(
    services: Services,
    private readonly directory: Directory,
  ) {
    this.#subscriptions = services.subscriptions('subscriptions');
  }

  @Get('secret')
  @Header('Cache-Control', 'no-store')
  @Needs('edit', { action: 'secret.read' })
  async secret(@App() named: InApp): Promise<{ key: string }> {
    assertGranted(named.target, 'ViewEndpointSecret');
    return {
      key: this.#endpoint(named).publicKey ?? (await this.#subscriptions.reveal(this.#target(named))).secret,
    };
  }

  @Post('secret/rotate')
  @HttpCode(200)
  @Header('Cache-Control', 'no-store')
  @Needs('edit')
  async rotate(
    @App() named: InApp,
    @CheckedBody() { key, gracePeriodSeconds }: SvixRotationBody,
  ): Promise<{ key: string }> {
    const overlap = `${gracePeriodSeconds ?? 86_400}s`;
    const { secret, publicKey } = await this.#subscriptions.rotateSecret({
      ...this.#target(named),
      overlap,
      secret: key ? secretFrom(key) : undefined,
    });
    return { key: publicKey ?? secret };
  }

  @Get('headers')
  @Needs('edit', { action: 'secret.read' })
  async headers(@App() named: InApp): Promise<SvixHeadersOut> {
    const endpoint = this.#endpoint(named);
    const { headers } = endpoint.readableSecret
      ? await this.#subscriptions.reveal(this.#target(named))
      : { headers: {} };
    const shown = Object.fromEntries(
      Object.entries<string>(headers).filter(([name]) => !SENSITIVE.test(name)),
    );
    return {
      headers: shown,
      sensitive: Object.keys(endpoint.headers).filter((name) => !Object.hasOwn(shown, name)),
    };
  }

  @Put('headers')
  @HttpCode(204)
  @Needs('edit')
  putHeaders(@App() named: InApp, @CheckedBody() { headers }: SvixHeadersBody): Promise<void> {
    return this.#change(named, { headers: withValues(headers) });
  }

  @Patch('headers')
  @HttpCode(204)
  @Needs('edit')
  patchHeaders(
    @App() named: InApp,
    @CheckedBody() { headers, deleteHeaders }: SvixHeadersBody,
  ): Promise<void> {
    const replaced = new Set(
      [...Object.keys(headers), ...(deleteHeaders ?? [])].map((name) => name.toLowerCase()),
    );
    return onLatest(this.directory, ['subscription', this.#endpoint(named).id], named.target, (by) => {
      const kept = Object.keys(this.#endpoint(named).headers).filter(
        (name) => !replaced.has(name.toLowerCase()),
      );
      const merged = { ...Object.fromEntries(kept.map((name) => [name, HIDDEN])), ...withValues(headers) };
      return this.#change({ ...named, target: { ...named.target, ...by } }, { headers: merged });
    });
  }

  @Get('transformation')
  @Needs('view')
  transformation(@App() named: InApp): SvixTransformationOut {
    const { transform = null, svix, updatedAt } = this.#endpoint(named);
    // They often hold credentials.
    const mayRead = !named.target.hidesUrls && !named.target.withheld?.includes('ManageTransformations');
    const variables = (mayRead && svix?.variables) || null;
    return {
      code: transform ?? svix?.disabledTransform ?? null,
      enabled: transform !== null,
      variables,
      updatedAt,
    };
  }

  /** A script that is set runs, unless it has been disabled. */
  @Patch('transformation')
  @HttpCode(204)
  @Needs('edit')
  patchTransformation(
    @App() named: InApp,
    @CheckedBody() { code, enabled, variables }: SvixTransformationBody,
  ): Promise<void> {
    assertGranted(named.target, 'ManageTransformations');
    return onLatest(this.directory, ['subscription', this.#endpoint(named).id], named.target, (by) => {
      const { transform, svix } = this.#endpoint(named);
      const script = code === undefined ? (transform ?? svix?.disabledTransform ?? null) : code;
      const runs = enabled ?? (!!transform || !svix?.disabledTransform);
      if (enabled && !script)
        throw invalidField('code', 'Is required, since the endpoint has none to enable.');
      const kept = (svix || !runs || variables) && {
        svix: {
          uid: null,
          version: 1,
          ...svix,
          disabledTransform: runs ? undefined : script,
          ...(variables !== undefined && { variables }),
        },
      };
      return this.#change(
        { ...named, target: { ...named.target, ...by } },
        { transform: runs ? script : null, ...kept },
      );
    });
  }

  #endpoint(named: InApp): Endpoint {
    return endpointIn(this.directory.snapshot, named);
  }

  #target(named: InApp): One & By {
    return { ...named.target, id: this.#endpoint(named).id };
  }

  async #change(named: InApp, fields: Changes<SubscriptionFields>): Promise<void> {
    await this.#subscriptions.update({ ...this.#target(named), fields });
  }
}

function withValues(headers: Record<string, string | null>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).filter((entry): entry is [string, string] => entry[1] !== null),
  );
}
