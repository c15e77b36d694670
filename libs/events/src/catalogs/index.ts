export { asyncApiOf } from './export.js';
export { parseDocuments } from './parsing.js';
export { LARGEST_DOCUMENT, readCatalog, type Catalog } from './reading.js';
export type { CatalogEntry } from './reading.js';
