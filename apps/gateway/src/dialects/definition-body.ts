import type { DialectDefinition } from '#dialects';
import { anything } from '#values';
import { Field } from '../input/fields.js';

/** The names only. What their values may be is for the dialect format to say. */
export class DefinitionBody implements DialectDefinition {
  static readonly readOnly = ['name', 'preset'];
  @Field(anything) extends?: DialectDefinition['extends'];
  @Field(anything) description?: DialectDefinition['description'];
  @Field(anything) contentType?: DialectDefinition['contentType'];
  @Field(anything) body?: DialectDefinition['body'];
  @Field(anything) batch?: DialectDefinition['batch'];
  @Field(anything) headers?: DialectDefinition['headers'];
  @Field(anything) signature?: DialectDefinition['signature'];
  @Field(anything) success?: DialectDefinition['success'];
  @Field(anything) fatalStatuses?: DialectDefinition['fatalStatuses'];
  @Field(anything) disablingStatuses?: DialectDefinition['disablingStatuses'];
  @Field(anything) timeout?: DialectDefinition['timeout'];
  @Field(anything) ordered?: DialectDefinition['ordered'];
  @Field(anything) retry?: DialectDefinition['retry'];
  @Field(anything) disableAfter?: DialectDefinition['disableAfter'];
  @Field(anything) uniqueUrl?: DialectDefinition['uniqueUrl'];
  @Field(anything) handshake?: DialectDefinition['handshake'];
  @Field(anything) handshakeOnUpdate?: boolean;
  @Field(anything) skipWhileDisabled?: boolean;
  @Field(anything) wildcardIncludes?: string[];
}
