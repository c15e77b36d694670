import type { PageRequest, Period } from '#contracts';
import { text, whole } from '#values';
import { Field, time } from './fields.js';

export class PageQuery implements PageRequest {
  @Field(whole(1, 1000)) limit: number = 50;
  @Field(text(200)) cursor?: string;
}

export class PeriodQuery extends PageQuery implements Period {
  @Field(time) since?: string;
  @Field(time) until?: string;
}
