import { optional, setting } from '../declaration.js';
import { listOf, matching, url } from '../kinds.js';

const origin = matching(
  /^https?:\/\/(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d{1,5})?$/i,
  'an origin with no path, such as https://app.example.com or https://*.example.com',
);

// prettier-ignore
export const DASHBOARD = {
  publicUrl: optional('PUBLIC_URL', url('http', 'https'), 'Base of the links that Hookyard hands out. Default: the listener.'),
  embedOrigins: setting('EMBED_ORIGINS', listOf(origin), '', 'Origins whose pages may show the dashboard in a frame.'),
};
