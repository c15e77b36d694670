import { Api } from '../harness/api.js';

/** The API with a new operator key. */
export async function operator(hookyard, permissions: string[], fields = {}) {
  const { id, key } = await hookyard.admin.ok('POST', '/v1/operator-keys', {
    name: 'A team',
    permissions,
    ...fields,
  });
  return Object.assign(new Api(hookyard.origin, key), { id });
}

export async function auditOf(api: Api, query: Record<string, string>) {
  return (await api.get(`/v1/audit?limit=1000&${new URLSearchParams(query)}`)).data.reverse();
}

export const refusalOf = ({ status, body }) => `${status} ${body?.code}`;
