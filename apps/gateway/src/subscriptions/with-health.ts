import { Injectable } from '@nestjs/common';
import { Services, type HealthView, type OwedView, type Page, type SubscriptionView } from '#contracts';
import { noneIfAway } from '#values';

export type Healthy<View> = View & { health: HealthView | null; owed: OwedView | null };

/** Joins what two services know of a subscription. With delivery away, `health` and `owed` are null and the rest still works. */
@Injectable()
export class WithHealth {
  constructor(private readonly services: Services) {}

  async one<View extends SubscriptionView>(answer: Promise<View>): Promise<Healthy<View>> {
    const [view] = await this.#add([await answer]);
    return view!;
  }

  async page(answer: Promise<Page<SubscriptionView>>): Promise<Page<Healthy<SubscriptionView>>> {
    const page = await answer;
    return { ...page, data: await this.#add(page.data) };
  }

  async #add<View extends SubscriptionView>(views: View[]): Promise<Healthy<View>[]> {
    if (views.length === 0) return [];
    const ids = views.map(({ id }) => id);
    const [healths, owed] = await Promise.all([
      this.services.delivery('health').of({ ids }).catch(noneIfAway),
      this.services.delivery('owed').of({ ids }).catch(noneIfAway),
    ]);
    return views.map((view, index) => ({
      ...view,
      health: healths[index] ?? null,
      owed: owed[index] ?? null,
    }));
  }
}
