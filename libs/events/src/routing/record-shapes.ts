type Fields = Record<string, unknown>;

const isText = (value: unknown): boolean => typeof value === 'string' && !value.includes('\0');
const isTextOrAbsent = (value: unknown): boolean => value === undefined || isText(value);
/** These become keys and values of one JSON document for the whole partition. */
const isName = (value: unknown): boolean => typeof value === 'string' && /^[!-~]{0,500}$/.test(value);
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

function isTuple(value: unknown, ...members: ((member: unknown) => boolean)[]): boolean {
  return Array.isArray(value) && members.every((passes, index) => passes(value[index]));
}

function hasEvent({ event, hash, source }: Fields): boolean {
  const { id, type, tenant, timestamp, key, module, subject, dataVersion, trace, child, publishedAt } =
    Object(event) as Fields;
  return (
    [id, type, tenant, timestamp, hash].every(isText) &&
    [key, module, subject, dataVersion, trace, child].every(isTextOrAbsent) &&
    (publishedAt === undefined || Number.isFinite(publishedAt)) &&
    isTuple(source, isName, isName, isCount)
  );
}

function isRouted({ directory, partitions }: Fields): boolean {
  return (
    (partitions === undefined || (isCount(partitions) && partitions !== 0)) &&
    isTuple(directory, Number.isFinite, isCount)
  );
}

function isOwed({ incarnation, ref, subscriptions }: Fields): boolean {
  return (
    [incarnation, ref].every(isText) &&
    Array.isArray(subscriptions) &&
    subscriptions.every((pair) => Array.isArray(pair) && isText(pair[0]) && isCount(pair[1]))
  );
}

function isPart(part: Fields | null): boolean {
  return !!part && isText(part.tenant) && isTextOrAbsent(part.child) && isOwed(part);
}

function isScheduled({ incarnation, ref, event }: Fields): boolean {
  const { deliverAt, tenant, tenants, labels } = event as Fields;
  const isAddressed = Array.isArray(tenants) ? tenants.every(isText) : !!labels || tenant !== '';
  return [incarnation, ref].every(isText) && isAddressed && Math.abs(Date.parse(deliverAt as string)) < 1e14;
}

/** Whether it has every field that its readers rely on. Anyone who may write to the topic can write anything. */
export function isDeliveryRecord(record: object): boolean {
  const fields = record as Fields;
  const { kind, tenant, subscription, delivery, dueAt, attemptCount, parts, partitions } = fields;
  switch (kind) {
    case 'event':
      return hasEvent(fields) && isRouted(fields) && isOwed(fields);
    case 'shared':
      return (
        hasEvent(fields) && isRouted(fields) && !!partitions && Array.isArray(parts) && parts.every(isPart)
      );
    case 'scheduled':
      return hasEvent(fields) && isScheduled(fields);
    case 'ticket':
      return [tenant, subscription, delivery].every(isText) && Number.isFinite(dueAt);
    case 'retry':
      return [tenant, subscription, delivery].every(isText) && isCount(attemptCount);
    case 'replay':
      return isText(subscription);
    default:
      return false;
  }
}
