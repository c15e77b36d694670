import { Refusal } from '#values';
import type { StoredSchema } from './client.js';

/**
 * Confluent's serializers encrypt the fields that have one of a rule's tags, or all fields if it has none, and the
 * keys are in the producer's key service. Every format writes a tag as a quoted string.
 */
export function refuseEncrypted({ ruleSet, schema, metadata }: StoredSchema, references: string[]): void {
  const texts = [schema, ...references, JSON.stringify(metadata?.tags ?? {})];
  const isUsed = (tag: string): boolean =>
    texts.some((text) => text.includes(`"${tag}"`) || text.includes(`'${tag}'`));
  for (const rule of [ruleSet?.domainRules ?? [], ruleSet?.encodingRules ?? []].flat()) {
    const tags = rule.tags?.filter(isUsed) ?? [];
    if (!rule.type?.startsWith('ENCRYPT') || rule.disabled || (rule.tags?.length && tags.length === 0))
      continue;
    const what =
      tags.length > 0
        ? `The record's fields with the tag ${tags.join(' or ').slice(0, 200)} are`
        : 'The record is';
    const message = `${what} encrypted by its schema's rule ${JSON.stringify(rule.name?.slice(0, 100))}, and Hookyard has no key. Have a consumer that may decrypt it publish what partners are to get.`;
    throw new Refusal('invalid', 'encrypted_record', message);
  }
}
