import { optional } from '../declaration.js';
import { url } from '../kinds.js';

// prettier-ignore
export const DASHBOARD = {
  publicUrl: optional('PUBLIC_URL', url('http', 'https'), 'Base of the links that Hookyard hands out. Default: the listener.'),
};
