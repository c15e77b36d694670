import { expect, test } from '@jest/globals';
import { NestFactory } from '@nestjs/core';
import { Hookyard } from './client.js';
import { HookyardModule, WebhookGuard } from './nest.js';

test('forRootAsync takes its options from what it injects', async () => {
  const configuration = {
    module: class Configuration {},
    providers: [{ provide: 'url', useValue: 'http://127.0.0.1:1' }],
    exports: ['url'],
  };
  const given = [];
  const hookyard = HookyardModule.forRootAsync({
    imports: [configuration],
    inject: ['url'],
    useFactory(url) {
      given.push(url);
      return Promise.resolve({ url, key: 'key', webhooks: { secret: 'a-secret-of-16-characters' } });
    },
  });
  const app = await NestFactory.createApplicationContext(
    { module: class Shop {}, imports: [hookyard], providers: [WebhookGuard] },
    { logger: false, abortOnError: false },
  );

  expect([given, app.get(Hookyard) instanceof Hookyard]).toEqual([['http://127.0.0.1:1'], true]);
  const unsigned = { switchToHttp: () => ({ getRequest: () => ({ headers: {} }) }) };
  expect(() => app.get(WebhookGuard).canActivate(unsigned)).toThrow(expect.objectContaining({ status: 401 }));
  await app.close();
});
