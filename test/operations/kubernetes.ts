import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import { Agent, request } from 'undici';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { startProgram } from './servers.js';
import { run, tool } from './tools.js';

const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);

/** Kubernetes' own etcd, API server and controllers, on loopback. It has no node. */
export class ControlPlane {
  private readonly programs = [];
  private readonly token = randomBytes(16).toString('hex');
  private origin;
  private dispatcher;
  private kubeconfig;

  constructor(private readonly folder: string) {}

  async start() {
    const write = (name, content) => (
      writeFileSync(join(this.folder, name), content),
      join(this.folder, name)
    );
    const start = async (name, values, ready) =>
      this.programs.push(await startProgram(await tool(name), flags(values), ready));
    const [etcd, peers] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
    const etcdFlags = {
      'data-dir': join(this.folder, 'etcd'),
      'listen-client-urls': etcd,
      'advertise-client-urls': etcd,
      'listen-peer-urls': peers,
      'initial-advertise-peer-urls': peers,
      'initial-cluster': `default=${peers}`,
    };
    await start('etcd', etcdFlags, /ready to serve client requests/);

    const [authority, port] = [await createAuthority(), await freePort()];
    const { cert, key } = await authority.valid();
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const signingKey = write('signing.key', privateKey.export({ type: 'sec1', format: 'pem' }));
    this.origin = `https://127.0.0.1:${port}`;
    this.dispatcher = new Agent({ connect: { ca: authority.ca } });
    const serverFlags = {
      'etcd-servers': etcd,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'endpoint-reconciler-type': 'none',
      'secure-port': port,
      'tls-cert-file': write('server.crt', cert),
      'tls-private-key-file': write('server.key', key),
      'token-auth-file': write('tokens.csv', `${this.token},admin,admin,system:masters\n`),
      'authorization-mode': 'RBAC',
      'service-account-issuer': this.origin,
      'service-account-key-file': signingKey,
      'service-account-signing-key-file': signingKey,
      'service-cluster-ip-range': '127.0.64.0/24',
    };
    await start('kube-apiserver', serverFlags, /Serving securely/);
    await eventually(() => this.call('GET', '/readyz'), { timeout: 120_000 });

    const named = (kind, content) => [{ name: 'test', [kind]: content }];
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      'current-context': 'test',
      clusters: named('cluster', {
        server: this.origin,
        'certificate-authority': write('ca.crt', authority.ca),
      }),
      users: named('user', { token: this.token }),
      contexts: named('context', { cluster: 'test', user: 'test' }),
    };
    this.kubeconfig = join(this.folder, 'kubeconfig');
    writeFileSync(this.kubeconfig, JSON.stringify(config), { mode: 0o600 });
    const controllers = ['deployment', 'replicaset', 'job', 'serviceaccount', 'garbage-collector'];
    const managerFlags = {
      kubeconfig: this.kubeconfig,
      'secure-port': 0,
      'leader-elect': false,
      controllers: controllers.map((name) => `${name}-controller`).join(),
    };
    await start('kube-controller-manager', managerFlags, /Started controller/);
  }

  async call(method: string, path: string, content?: object) {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const { statusCode, headers, body } = await request(this.origin + path, {
      method,
      headers: { authorization: `Bearer ${this.token}`, 'content-type': type },
      body: content && JSON.stringify(content),
      dispatcher: this.dispatcher,
    });
    const text = await body.text();
    if (statusCode >= 300) throw new Error(`${method} ${path} gave ${statusCode}: ${text}`);
    return headers['content-type'] === 'application/json' ? JSON.parse(text) : text;
  }

  /** `group` is `api/v1`, or such as `apis/apps/v1`. */
  async list(namespace: string, resource: string, group = 'api/v1') {
    return (await this.call('GET', `/${group}/namespaces/${namespace}/${resource}`)).items;
  }

  /** One that admits only pods of the restricted Pod Security level. */
  async createNamespace(name: string, secrets: Record<string, Record<string, string>> = {}) {
    const labels = Object.fromEntries(
      ['enforce', 'warn'].map((mode) => [`pod-security.kubernetes.io/${mode}`, 'restricted']),
    );
    await this.call('POST', '/api/v1/namespaces', { metadata: { name, labels } });
    for (const [secret, stringData] of Object.entries(secrets))
      await this.call('POST', `/api/v1/namespaces/${name}/secrets`, {
        metadata: { name: secret },
        stringData,
      });
    await eventually(async () => expect(await this.list(name, 'serviceaccounts')).toHaveLength(1));
  }

  /** Lets objects of another project's kind be stored, whatever they hold. */
  async allowKind(group: string, name: string, kind: string) {
    const plural = `${kind.toLowerCase()}s`;
    const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
    await this.call('POST', '/apis/apiextensions.k8s.io/v1/customresourcedefinitions', {
      metadata: { name: `${plural}.${group}` },
      spec: {
        group,
        scope: 'Namespaced',
        names: { kind, plural },
        versions: [{ name, served: true, storage: true, schema }],
      },
    });
    await eventually(() => this.list('default', plural, `apis/${group}/${name}`));
  }

  /** Gives its warnings too. */
  async helm(namespace: string, ...args: string[]) {
    const env = {
      ...process.env,
      KUBECONFIG: this.kubeconfig,
      HELM_CACHE_HOME: this.folder,
      KUBECACHEDIR: this.folder,
    };
    const command = ['-c', 'exec "$@" 2>&1', 'sh', await tool('helm'), '--namespace', namespace, ...args];
    return run('sh', command, { env }).catch((error) => Promise.reject(new Error(error.stdout)));
  }

  async stop() {
    await Promise.all([
      this.dispatcher?.destroy(),
      ...this.programs.map((program) => program.stop('SIGKILL')),
    ]);
  }
}
