import { histogram, REQUEST_SECONDS } from '#telemetry';

/** A stall shorter than this may go unseen. A quicker timer would keep an idle process busy. */
const INTERVAL_MS = 50;

const delay = histogram(
  'hookyard_event_loop_delay_seconds',
  "How late a timer fired: for so long, the process's one thread was held by other work.",
  REQUEST_SECONDS,
);

export function watchEventLoop(): void {
  let last = performance.now();
  setInterval(() => {
    const now = performance.now();
    delay.observe(Math.max(0, now - last - INTERVAL_MS) / 1000);
    last = now;
  }, INTERVAL_MS).unref();
}
