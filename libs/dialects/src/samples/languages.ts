import type { Dialect } from '../dialect.js';
import { go } from './go.js';
import { java } from './java.js';
import { node } from './node.js';
import { python } from './python.js';
import { recipeOf } from './recipe.js';

/** The dashboard, the catalog page and `examples/` all take their programs from here. */
export const LANGUAGES = { Node: node, Python: python, Go: go, Java: java };
export type LanguageName = keyof typeof LANGUAGES;

/** A program that passes the dialect's handshake, and answers 200 only to a rightly signed request. */
export function sampleReceiver(dialect: Dialect, name: LanguageName): string | undefined {
  const recipe = recipeOf(dialect, LANGUAGES[name].header);
  return recipe && LANGUAGES[name].receiver(recipe);
}
