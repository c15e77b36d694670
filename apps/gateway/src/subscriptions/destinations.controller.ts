import { Controller, Get } from '@nestjs/common';
import type { DestinationFieldView, DestinationKind, Page } from '#contracts';
import { KINDS, offeredKinds, type DestinationField } from '#destinations';
import { subscriptionDefaults } from '#directory';
import { Settings } from '#settings';
import { Needs } from '../access/needs.js';

function viewsOf(fields: Record<string, DestinationField>, path = ''): DestinationFieldView[] {
  return Object.entries(fields).flatMap(
    ([name, { label, about, example, rule, members, required, secret }]) => {
      if (members)
        return viewsOf(members, `${name}.`).map((one) => ({
          ...one,
          label: `${label}: ${one.label.toLowerCase()}`,
        }));
      return {
        name: path + name,
        label,
        about: about ?? null,
        example: [(example ?? []) as string | string[]].flat().join(', ') || null,
        type: rule!.schema!.type as DestinationFieldView['type'],
        choices: (rule!.schema!.enum as string[] | undefined) ?? null,
        required: !path && !!required,
        secret: !!secret,
      };
    },
  );
}

@Controller('v1/destinations')
export class DestinationsController {
  constructor(private readonly settings: Settings) {}

  @Get()
  @Needs('any key')
  list(): Page<DestinationKind> {
    const data = offeredKinds(this.settings).map((type) => {
      const { title, about, fields } = KINDS[type]!;
      const { maxInFlight, batch } = subscriptionDefaults({ type });
      return {
        type,
        title,
        about,
        maxInFlight,
        batchEvents: batch?.maxEvents ?? null,
        fields: viewsOf(fields),
      };
    });
    return { data, nextCursor: null };
  }
}
