import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { Controller, Get, Header } from '@nestjs/common';
import { Needs } from '../access/needs.js';
import spec from './generated/openapi.json' with { type: 'json' };

/** The page asks for a key, so it may load and call nothing but this host. */
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

const PAGE = `<!doctype html>
<html lang="en">
  <meta charset="utf-8" />
  <meta name="viewport" content="width=device-width, initial-scale=1" />
  <title>Hookyard API</title>
  <link rel="icon" href="data:," />
  <link rel="stylesheet" href="/docs/reference.css" />
  <main id="reference"></main>
  <script src="/docs/reference.js"></script>
</html>`;

const START = `SwaggerUIBundle({ url: '/openapi.json', dom_id: '#reference', deepLinking: true, validatorUrl: null });`;

function swaggerUi(file: string): Promise<string> {
  return readFile(createRequire(import.meta.url).resolve(`swagger-ui-dist/${file}`), 'utf8');
}

@Controller()
export class ReferenceController {
  @Get('openapi.json')
  @Needs('nothing')
  spec(): object {
    return spec;
  }

  @Get('docs')
  @Header('Content-Type', 'text/html; charset=utf-8')
  @Header('Content-Security-Policy', POLICY)
  @Needs('nothing')
  page(): string {
    return PAGE;
  }

  @Get('docs/reference.css')
  @Header('Content-Type', 'text/css; charset=utf-8')
  @Header('Cache-Control', 'max-age=3600')
  @Needs('nothing')
  style(): Promise<string> {
    return swaggerUi('swagger-ui.css');
  }

  @Get('docs/reference.js')
  @Header('Content-Type', 'text/javascript; charset=utf-8')
  @Header('Cache-Control', 'max-age=3600')
  @Needs('nothing')
  async script(): Promise<string> {
    return `${await swaggerUi('swagger-ui-bundle.js')}\n${START}`;
  }
}
