import { applyDecorators, Header } from '@nestjs/common';
import { Needs } from '../access/needs.js';

/** Declares a route that answers a browser, which has no key, with a `plainPage`. */
export const PlainPage = applyDecorators(
  Header('Content-Type', 'text/html; charset=utf-8'),
  Header('Content-Security-Policy', "default-src 'none'; form-action 'self'; frame-ancestors 'none'"),
  Header('Cache-Control', 'no-store'),
  Header('Referrer-Policy', 'no-referrer'),
  Needs('nothing'),
);

/** Both are HTML, so neither may hold a user's text. */
export function plainPage(title: string, content: string): string {
  return `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>${title}</title><main><h1>${title}</h1>${content}</main></html>`;
}
