import { LRUCache } from 'lru-cache';
import { answerWith, parseJson, type JsonObject } from '#values';
import { compileSchema, type Check } from './compiling.js';

export interface CheckRequest {
  schema: string;
  json: string;
  limitMs: number;
}

const checks = new LRUCache<string, Check>({
  maxSize: 16 * 1024 * 1024,
  sizeCalculation: (_, schema) => Math.max(schema.length, 32 * 1024),
  memoMethod: (schema) => compileSchema(parseJson(schema) as JsonObject),
});

answerWith(({ schema, json, limitMs }: CheckRequest) => checks.memo(schema)(json, limitMs));
