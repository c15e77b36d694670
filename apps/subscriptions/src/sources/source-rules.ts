import type { SourceFields } from '#contracts';
import type { SourceRules } from '#directory';
import type { Topics } from '#kafka';
import type { Settings } from '#settings';
import { compileMap } from '#sources';
import { invalidField, invalidFields, Refusal, type FieldError } from '#values';
import { filterErrors } from '../subscriptions/field-rules.js';

const TOPIC_NAME = /^(?!\.\.?$)[\w.-]{1,249}$/;

export function checkTopic(topic: string, topics: Topics): void {
  if (!TOPIC_NAME.test(topic))
    throw invalidField(
      'topic',
      "Must be a Kafka topic's name: up to 249 letters, digits and the signs . _ -",
    );
  if (topic.startsWith('__') || topics.specs().some(({ name }) => name === topic))
    throw invalidField(
      'topic',
      "Is one of Hookyard's or Kafka's own topics. Name one that a producer writes to.",
    );
}

function mapErrors({ map }: SourceRules): FieldError[] {
  try {
    if (map) compileMap(map);
    return [];
  } catch (error) {
    if (error instanceof Refusal) return error.errors;
    throw error;
  }
}

/** Throws a Refusal that names every fault. */
export function rulesIn({ map, filter, format }: SourceFields, settings: Settings): SourceRules {
  const rules = { map: map ?? null, filter: filter ?? null, format: format ?? 'auto' };
  const errors = [...mapErrors(rules), ...(rules.filter ? filterErrors(rules.filter, settings) : [])];
  if (errors.length > 0) throw invalidFields(errors);
  return rules;
}
