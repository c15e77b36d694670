/** Writes docs/settings.md from the built declarations. */
import { writeFileSync } from 'node:fs';
import { settingsPage } from '../dist/libs/settings/src/reference.js';

writeFileSync(new URL('../docs/settings.md', import.meta.url), settingsPage());
