// Preloaded into a Hookyard process. Its clock keeps running, from another time.
// It steps whenever the file that TEST_CLOCK_FILE names gets another shift, and says so.
import { readFileSync, watchFile } from 'node:fs';

const file = process.env.TEST_CLOCK_FILE;
let shiftMs = Number(file ? readFileSync(file, 'utf8') : process.env.TEST_CLOCK_SHIFT_MS);
if (file) {
  watchFile(file, { interval: 50, persistent: false }, () => {
    try {
      shiftMs = Number(readFileSync(file, 'utf8'));
      console.log(`The clock is shifted by ${shiftMs}.`);
    } catch {
      // The process is out of open files, or the test is over.
    }
  });
}
const RealDate = Date;
const now = () => RealDate.now() + shiftMs;

globalThis.Date = new Proxy(RealDate, {
  construct: (target, args, subclass) =>
    Reflect.construct(target, args.length > 0 ? args : [now()], subclass),
  get: (target, name) => (name === 'now' ? now : Reflect.get(target, name)),
});
