export { definitionErrors } from './definition.js';
export { checkEventData, schemaOf } from './event-data.js';
export { forEachSchema } from './subschemas.js';
