import type { Feature } from '#runtime';
import { PortalLinks } from './portal-links.api.js';
import { PastRoutingTerms } from './routing-terms.api.js';

export const PORTAL: Feature = { controllers: [PortalLinks, PastRoutingTerms], providers: [] };
