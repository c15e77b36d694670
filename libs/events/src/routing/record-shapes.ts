type Fields = Record<string, unknown>;

const isText = (value: unknown): boolean => typeof value === 'string' && !value.includes('\0');
const isTextOrAbsent = (value: unknown): boolean => value === undefined || isText(value);
/** These become keys and values of one JSON document for the whole partition. */
const isName = (value: unknown): boolean => typeof value === 'string' && /^[!-~]{0,500}$/.test(value);
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

function isTuple(value: unknown, ...members: ((member: unknown) => boolean)[]): boolean {
  return Array.isArray(value) && members.every((passes, index) => passes(value[index]));
}

function isRoutedEvent(record: Fields): boolean {
  const { event, incarnation, ref, hash, subscriptions, directory, source, partitions } = record;
  const { id, type, tenant, timestamp, key, module, subject, dataVersion, trace, publishedAt } = Object(
    event,
  ) as Fields;
  return (
    [id, type, tenant, timestamp, incarnation, ref, hash].every(isText) &&
    [key, module, subject, dataVersion, trace].every(isTextOrAbsent) &&
    (publishedAt === undefined || Number.isFinite(publishedAt)) &&
    Array.isArray(subscriptions) &&
    subscriptions.every((pair) => Array.isArray(pair) && isText(pair[0]) && isCount(pair[1])) &&
    (partitions === undefined || (isCount(partitions) && partitions !== 0)) &&
    isTuple(directory, Number.isFinite, isCount) &&
    isTuple(source, isName, isName, isCount)
  );
}

/** Whether it has every field that its readers rely on. Anyone who may write to the topic can write anything. */
export function isDeliveryRecord(record: object): boolean {
  const { kind, tenant, subscription, delivery, dueAt, attemptCount } = record as Fields;
  switch (kind) {
    case 'event':
      return isRoutedEvent(record as Fields);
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
