import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const API = 'apps/gateway/src/openapi/generated/openapi.json';

/** What some work needs and not every commit has, with a file and the text in it that show that one does. */
export const FEATURES = {
  sources: [API, '"/v1/sources"'],
  transformations: [API, '"transform"'],
  erasures: [API, '/erasures"'],
  imports: [API, '"/v1/import"'],
  'cancelling of waiting deliveries': [API, '/cancel-waiting"'],
  audiences: [API, '"/v1/plans"'],
  destinations: [API, '"/v1/destinations"'],
  'a relay': ['docs/cli.md', '`relay --from'],
  overview: [API, '"/v1/overview"'],
} as const;

export type Feature = keyof typeof FEATURES;

/** `build` is the folder of a commit. */
export function hasFeature(build: string, feature: Feature): boolean {
  const [file, text] = FEATURES[feature];
  const path = join(build, file);
  return existsSync(path) && readFileSync(path, 'utf8').includes(text);
}
