import { parentPort } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import { parseJson, type JsonObject } from '#values';
import type { CheckRequest } from './check-thread.js';
import { compileSchema, type Check } from './compiling.js';

const checks = new LRUCache<string, Check>({
  max: 20,
  memoMethod: (schema) => compileSchema(parseJson(schema) as JsonObject),
});

parentPort!.on('message', ({ schema, json, limitMs }: CheckRequest) =>
  parentPort!.postMessage(checks.memo(schema)(json, limitMs)),
);
