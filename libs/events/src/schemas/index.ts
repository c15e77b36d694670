export { definitionErrors } from './definition.js';
export { checkEventData } from './event-data.js';
export { forEachSchema } from './subschemas.js';
