import { expect, test } from '@jest/globals';
import { maskUrls } from './logging.js';

test('of a URL, only the scheme and host are logged', () => {
  const text =
    'POST https://u:p@ss@a.test:8443/T0/B0?token=x failed, and "http://b.test#key" too; http://c.test is up';
  expect(maskUrls(text)).toBe(
    'POST https://a.test:8443/******** failed, and "http://b.test/********" too; http://c.test is up',
  );
});
