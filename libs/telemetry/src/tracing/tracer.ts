export type SpanKind = 'server' | 'consumer' | 'client';
export type Attributes = Record<string, string | number | undefined>;

export interface Span {
  /** Makes the next hop's span a child of this one. */
  readonly traceparent: string;
  end(attributes?: Attributes, failure?: string): void;
}

export interface Tracer {
  /** Undefined unless the parent is a valid `traceparent` that is being sampled. */
  follow(name: string, kind: SpanKind, parent: string | undefined): Span | undefined;
  /** As `follow`, but where there is no valid parent it starts a share of new traces. */
  begin(name: string, kind: SpanKind, parent: string | undefined): Span | undefined;
}
