import { MAX_SCRIPT_LENGTH, type DataVersion } from '#directory';
import {
  anything,
  described,
  isJsonObject,
  json,
  list,
  matching,
  object,
  source,
  string,
  text,
  type Rule,
} from '#values';
import { time } from '../input/fields.js';

const MOST_VERSIONS = 20;

const RULES: Record<keyof DataVersion, Rule> = {
  dataVersion: matching(/^[!-~]{1,64}$/, 'up to 64 ASCII characters with no space, such as "2" or "2027-01"'),
  schema: object(json(256 * 1024)),
  downgrade: source(MAX_SCRIPT_LENGTH),
  sunsetAt: time,
  // As an answer has it.
  addedAt: string,
};

function problemOf(version: unknown, place: number, all: unknown[]): string | undefined {
  if (!isJsonObject(version) || version.dataVersion === undefined)
    return 'Must be an object with a dataVersion.';
  for (const [name, value] of Object.entries(version)) {
    const problem = Object.hasOwn(RULES, name)
      ? RULES[name as keyof DataVersion](value)
      : 'Is not known. A version has dataVersion, schema, downgrade and sunsetAt.';
    if (problem !== undefined) return `${name.slice(0, 50)}: ${problem}`;
  }
  if (all.slice(0, place).some((other) => (other as DataVersion).dataVersion === version.dataVersion))
    return 'Has the dataVersion of an earlier one.';
  if (place === 0 && 'downgrade' in version)
    return 'The oldest has nothing to be downgraded to. List the versions oldest first.';
  return place === all.length - 1 && 'sunsetAt' in version
    ? 'The newest cannot have a sunsetAt. Add the one that follows it.'
    : undefined;
}

function read(version: unknown): unknown {
  if (!isJsonObject(version)) return version;
  const given = Object.entries(version).filter(([name, value]) => value !== null && name !== 'addedAt');
  const spelt = (name: string, value: unknown): unknown =>
    (name === 'dataVersion' ? text(64) : name === 'sunsetAt' ? time : anything).read?.(value) ?? value;
  return Object.fromEntries(given.map(([name, value]) => [name, spelt(name, value)]));
}

const item = {
  type: 'object',
  required: ['dataVersion'],
  properties: Object.fromEntries(Object.entries(RULES).map(([name, rule]) => [name, rule.schema])),
};

export const VERSIONS = described(
  { type: 'array', items: item, minItems: 1, maxItems: MOST_VERSIONS },
  (value) => {
    const problem = list(anything, 1, MOST_VERSIONS)(value) ?? json(512 * 1024)(value);
    if (problem !== undefined) return problem;
    const problems = (value as unknown[]).map(problemOf);
    const place = problems.findIndex((one) => one !== undefined);
    return place < 0 ? undefined : `Item ${place}: ${problems[place]}`;
  },
  (value) => (Array.isArray(value) && value.length <= MOST_VERSIONS ? value.map(read) : value),
);
