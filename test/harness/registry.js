import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';

const contextOf = ({ subject }) => /^:\.[^:]*:/.exec(subject)?.[0] ?? '';

/** The routes of a Confluent-compatible schema registry that serializers and readers use, on loopback. */
export async function startRegistry({ tls, authorization } = {}) {
  const schemas = [];
  const registry = {
    /** If set, it is the status of every answer. */
    failure: undefined,
    lookups: 0,
    /** A subject such as `:.eu:orders-value` is in a context, which counts its ids by itself. */
    add(subject, schema) {
      const version = schemas.filter((each) => each.subject === subject).length + 1;
      const id = schemas.filter((each) => contextOf(each) === contextOf({ subject })).length + 1;
      schemas.push({ ...schema, subject, version, id });
      return id;
    },
  };

  function byId(id, subject) {
    registry.lookups++;
    const found = schemas.filter((each) => each.id === id);
    return (
      found.find((each) => each.subject === contextOf(each) + subject) ??
      found.find((each) => !contextOf(each))
    );
  }

  function answer(method, [route, name, last, version], query, body) {
    if (route === 'config') return { compatibilityLevel: 'BACKWARD' };
    if (route === 'schemas') return byId(Number(last), query.get('subject'));
    if (route !== 'subjects') return undefined;
    if (name === undefined) return [...new Set(schemas.map(({ subject }) => subject))];
    if (method === 'POST') return { id: registry.add(name, JSON.parse(body)) };
    const versions = schemas.filter(({ subject }) => subject === name);
    return versions.at(version === 'latest' ? -1 : version - 1);
  }

  async function serve(request, response) {
    const { pathname, searchParams } = new URL(request.url, 'http://registry');
    const path = pathname.split('/').slice(1).map(decodeURIComponent);
    const body = Buffer.concat(await request.toArray());
    const refusal = registry.failure ?? (authorization === request.headers.authorization ? undefined : 401);
    const found = refusal ? undefined : answer(request.method, path, searchParams, body);
    const isOurs = ['config', 'schemas', 'subjects'].includes(path[0]);
    response.writeHead(refusal ?? (found ? 200 : 404), {
      'content-type': 'application/vnd.schemaregistry.v1+json',
    });
    response.end(JSON.stringify(found ?? { error_code: refusal ?? (isOurs ? 40403 : 404), message: 'No.' }));
  }

  const server = tls ? createSecureServer(tls, serve) : createServer(serve);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  registry.url = `http${tls ? 's' : ''}://127.0.0.1:${server.address().port}`;
  registry.close = () => server.close().closeAllConnections();
  return registry;
}

/** A body behind the id of its schema, as a serializer writes it. */
export function framed(id, ...parts) {
  const head = Buffer.alloc(5);
  head.writeUInt32BE(id, 1);
  return Buffer.concat([head, ...parts.map((part) => Buffer.from(part))]);
}
