export const dataOf = (requests, path?: string) =>
  requests.filter((one) => path === undefined || one.path === path).map(({ json }) => json.data);

export const inMs = (ms: number) => new Date(Date.now() + ms).toISOString();

export async function outcomesOf(tenant, eventId: string) {
  const { subscriptions } = await tenant.until(`/events/${encodeURIComponent(eventId)}/journey`, { eventId });
  return subscriptions.map(({ outcome }) => outcome);
}

export async function killAndRestart(hookyard) {
  await hookyard.processes.at(-1).stop('SIGKILL');
  await hookyard.serve();
}
