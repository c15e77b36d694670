import {
  Inject,
  Injectable,
  Module,
  UnauthorizedException,
  type CanActivate,
  type DynamicModule,
  type ExecutionContext,
  type FactoryProvider,
  type ModuleMetadata,
} from '@nestjs/common';
import { Hookyard } from './client.js';
import type { ClientOptions } from './transport.js';
import { VerificationError, verify, type VerifyOptions } from './verify.js';

export type WebhookOptions = Pick<VerifyOptions, 'secret' | 'dialect' | 'toleranceSeconds'>;

export interface HookyardModuleOptions extends Partial<ClientOptions> {
  /** For `WebhookGuard`. A service that only receives needs no `url` or `key`. */
  webhooks?: WebhookOptions;
}

export interface HookyardModuleAsyncOptions
  extends
    Pick<ModuleMetadata, 'imports'>,
    Pick<FactoryProvider<HookyardModuleOptions>, 'inject' | 'useFactory'> {}

const OPTIONS = Symbol.for('hookyard options');
const WEBHOOKS = Symbol.for('hookyard webhook options');

/** Lets in only requests that Hookyard has signed. Give it options of its own, or name the class and use the module's. */
@Injectable()
export class WebhookGuard implements CanActivate {
  constructor(@Inject(WEBHOOKS) private readonly options: WebhookOptions | null) {}

  canActivate(context: ExecutionContext): boolean {
    if (!this.options)
      throw new Error('WebhookGuard needs a secret. Give HookyardModule the option "webhooks".');
    const { rawBody, headers } = context
      .switchToHttp()
      .getRequest<{ rawBody?: Uint8Array; headers: Record<string, string> }>();
    if (!rawBody && (Number(headers['content-length']) > 0 || headers['transfer-encoding']))
      throw new Error(
        'WebhookGuard needs the bytes that were signed. Give NestFactory.create the option { rawBody: true }, and a body parser for this content type.',
      );
    try {
      verify({ ...this.options, body: rawBody ?? '', headers });
      return true;
    } catch (error) {
      throw error instanceof VerificationError ? new UnauthorizedException(error.message) : error;
    }
  }
}

function clientOf({ url, key, webhooks, ...others }: HookyardModuleOptions): Hookyard | null {
  if (webhooks && url === undefined && key === undefined) return null;
  return new Hookyard({ ...others, url: url ?? '', key: key ?? '' });
}

/** Lets every module of the application inject `Hookyard`, and use `WebhookGuard`. */
@Module({})
export class HookyardModule {
  static forRoot(options: HookyardModuleOptions): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync({ imports, inject, useFactory }: HookyardModuleAsyncOptions): DynamicModule {
    return {
      module: HookyardModule,
      global: true,
      imports,
      providers: [
        { provide: OPTIONS, inject, useFactory },
        { provide: Hookyard, inject: [OPTIONS], useFactory: clientOf },
        {
          provide: WEBHOOKS,
          inject: [OPTIONS],
          useFactory: ({ webhooks }: HookyardModuleOptions) => webhooks ?? null,
        },
      ],
      exports: [Hookyard, WEBHOOKS],
    };
  }
}
