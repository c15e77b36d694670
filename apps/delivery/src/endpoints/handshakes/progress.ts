import type { HandshakeVerdict } from '#contracts';
import { formatDuration, MINUTE, SECOND } from '#values';

const TRIES = 3;
const GAP_MS = 5 * SECOND;
const LINK_MS = 10 * MINUTE;

/** Where one round of a handshake stands. */
export interface Progress {
  stage: 'trying' | 'awaiting_link' | 'passed' | 'failed';
  tries: number;
  /** The link was opened before the receiver had answered. */
  opened: boolean;
  /** The next try, or when the link lapses. */
  dueAt: number;
}

/** What a receiver's answer to one try means. */
export type Reading =
  | { kind: 'consented'; rateLimit?: number }
  /** It took the request, but leaves the consent to whoever opens the link. */
  | { kind: 'deferred' }
  | { kind: 'refused'; reason: string };

export type News = Reading | { kind: 'link_opened' } | { kind: 'time_passed' };

export interface Step {
  progress: Progress;
  /** Given once, by the step that ends the round. */
  verdict?: HandshakeVerdict;
}

function ended(progress: Progress, verdict: HandshakeVerdict): Step {
  return { progress: { ...progress, stage: verdict.passed ? 'passed' : 'failed' }, verdict };
}

function whileTrying(progress: Progress, news: News, now: number): Step {
  const tried = { ...progress, tries: progress.tries + 1 };
  switch (news.kind) {
    case 'consented':
      return ended(tried, { passed: true, rateLimit: news.rateLimit });
    case 'deferred':
      if (progress.opened) return ended(tried, { passed: true });
      return { progress: { ...tried, stage: 'awaiting_link', dueAt: now + LINK_MS } };
    case 'refused':
      if (tried.tries < TRIES) return { progress: { ...tried, dueAt: now + GAP_MS } };
      return ended(tried, { passed: false, reason: `The handshake failed ${TRIES} times. ${news.reason}` });
    case 'link_opened':
      return { progress: { ...progress, opened: true } };
    case 'time_passed':
      return { progress };
  }
}

export function advance(progress: Progress, news: News, now: number): Step {
  if (progress.stage === 'trying') return whileTrying(progress, news, now);
  if (progress.stage !== 'awaiting_link') return { progress };
  if (now >= progress.dueAt) {
    const reason = `The receiver's answer did not confirm the handshake, and its link was not opened within ${formatDuration(LINK_MS)}.`;
    return ended(progress, { passed: false, reason });
  }
  return news.kind === 'link_opened' ? ended(progress, { passed: true }) : { progress };
}
