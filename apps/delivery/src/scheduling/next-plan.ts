import type { Claim, ClaimRequest, Plan, Report, Result } from './types.js';

/** What waits to be stored by the next commit. */
export class NextPlan<C extends Claim, R extends Result> {
  #reports: Report<C, R>[] = [];
  #handovers: Plan<C, R>['handovers'] = [];
  #unanswered: { token: string; until: number }[] = [];
  #dueAt = Infinity;

  /** When it needs a commit of its own, if none is made before. */
  get dueAt(): number {
    return this.#dueAt;
  }

  report(report: Report<C, R>, dueAt: number): void {
    this.#reports.push(report);
    this.#dueAt = Math.min(this.#dueAt, dueAt);
  }

  handOver(handover: Plan<C, R>['handovers'][number]): void {
    this.#handovers.push(handover);
    this.#dueAt = 0;
  }

  take(token: string, requests: ClaimRequest[], now: number): Plan<C, R> {
    this.#unanswered = this.#unanswered.filter(({ until }) => until > now);
    const unanswered = this.#unanswered.map(({ token }) => token);
    const plan = { token, unanswered, requests, reports: this.#reports, handovers: this.#handovers };
    [this.#reports, this.#handovers, this.#dueAt] = [[], [], Infinity];
    return plan;
  }

  /** Its commit may have been made all the same. Results can be stored twice, and the next commits take its claims back. */
  giveBack({ token, requests, reports, handovers }: Plan<C, R>): void {
    if (requests.length > 0)
      this.#unanswered.push({ token, until: Math.max(...requests.map(({ until }) => until)) });
    this.#reports = [...reports, ...this.#reports];
    this.#handovers.push(...handovers);
    if (reports.length + handovers.length > 0) this.#dueAt = 0;
  }
}
