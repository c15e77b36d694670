// The parts of JSON Schema and OpenAPI that the generator reads back, and the words that it is given.

export interface Schema {
  $ref?: string;
  type?: string | readonly string[];
  enum?: readonly unknown[];
  description?: string;
  required?: readonly string[];
  properties?: Record<string, Schema>;
  [keyword: string]: unknown;
}

export type Content = Record<string, { schema: Schema; example?: unknown }>;

/** One with a `$ref` has none of the rest. */
export interface Parameter {
  $ref?: string;
  name?: string;
  in?: string;
  required?: boolean;
  schema?: Schema;
  example?: string;
}

export interface Operation {
  operationId: string;
  tags: string[];
  summary: string;
  description: string;
  security?: [];
  parameters: Parameter[];
  requestBody?: { required: boolean; content: Content };
  responses: Record<string, { $ref?: string; description?: string; headers?: object; content?: Content }>;
}

export interface Document {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema>; [kind: string]: object };
  [member: string]: unknown;
}

interface More {
  /** Names the answer. */
  as?: string;
  /** A request. */
  example?: unknown;
  /** Further statuses of success. */
  also?: number[];
  /** These stand in where a handler takes or gives bytes. */
  body?: Schema;
  answer?: Schema;
}

export type Words = [operationId: string, summary: string, more?: More];

export interface Group {
  tag: string;
  description: string;
  /** The body of its refusals, if that is no problem document. */
  refusal?: Schema;
  /** Its status for bad input, if that is not 400. */
  invalid?: number;
  /** By handler. */
  operations: Record<string, Words>;
}
