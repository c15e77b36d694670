import { createHmac } from 'node:crypto';
import { expect } from '@jest/globals';
import { TenantApi } from '../harness/api.js';
import { uniqueName } from '../harness/servers.js';

export const hexSignature = (secret, text) =>
  `sha256=${createHmac('sha256', secret).update(text).digest('hex')}`;
export const jsonLines = (lines) =>
  lines.map((line) => (typeof line === 'string' ? line : JSON.stringify(line))).join('\n');

/** Imports as an operator does. */
export class Mover {
  constructor(
    readonly hookyard,
    readonly folder,
  ) {}

  file(text) {
    return this.folder.write(uniqueName('import'), text);
  }

  /** By the command line. */
  run(text, ...options) {
    return this.hookyard.run('import', this.file(text), ...options);
  }

  /** By REST, which starts no process. */
  post(...lines) {
    return this.hookyard.admin.ok('POST', '/v1/import', jsonLines(lines));
  }

  /** A tenant with its old key and these subscriptions. */
  async partner(dialect, key, ...subscriptions) {
    const tenant = uniqueName('auth0|');
    const report = await this.post(
      { kind: 'tenant', id: tenant, dialect },
      { kind: 'key', tenant, key, permissions: ['view', 'edit', 'publish'] },
      ...subscriptions.map((fields) => ({ kind: 'subscription', tenant, eventTypes: ['*'], ...fields })),
    );
    expect(report.lines.flatMap(({ errors }) => errors)).toEqual([]);
    return new TenantApi(tenant, this.hookyard.origin, key);
  }
}
