import { expect, test } from '@jest/globals';
import { formatReport, summarize } from './report.js';
import { medianIfMeasured as median } from './statistics.js';

test('a median is the middle value, or between the middle two', () => {
  expect([median([100, 9, 20]), median([1, 2, 4, 30]), median([])]).toEqual([20, 3, undefined]);
});

test('a report gives medians, the highest peak, and each fault', () => {
  const runs = [0.3, 0.1, 0.2].map((ratio) => ({
    ratio,
    deliveries: 10,
    cpuUs: { node: ratio * 1000 },
    peakBytes: { node: ratio * 1000 * 2 ** 20 },
  }));
  const summary = summarize(runs);
  expect(summary).toMatchObject({ ratio: 0.2, cpuUsPerDelivery: { node: 20 }, peakMiB: { node: 300 } });

  const scenario = {
    title: 'Work',
    summary,
    faults: { missing: 2, repeated: 0, outOfOrder: 1 },
  };
  const text = formatReport({ machine: {}, scenarios: [scenario], trials: [] });
  expect(text).toContain('0.200 L');
  expect(text).toContain('FAILED\nWork: 2 missing, 1 out of order.');
});
