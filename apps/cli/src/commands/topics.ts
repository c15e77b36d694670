import { readSettings } from '#settings';
import { specsFor } from '../running/topic-fit.js';

/** For whoever creates topics in Hookyard's place. */
export function topics(): void {
  console.log(JSON.stringify(specsFor(readSettings()), null, 2));
}
