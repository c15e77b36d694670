import type { Provider, Type } from '@nestjs/common';
import type { Schema } from '#postgres';

/** What one folder adds to its service's module. */
export interface Feature {
  controllers: Type<object>[];
  providers: Provider[];
}

export type Migrations = Schema['migrations'];
