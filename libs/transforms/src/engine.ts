import type { QuickJSHandle } from 'quickjs-emscripten-core';
import { parseJson, stringifyJson } from '#values';
import { newMachine, type Machine } from './machine.js';
import { prepare } from './numbers.js';
import {
  failed,
  GROWTH_BYTES,
  OUT_OF_MEMORY,
  TOO_DEEP,
  TOO_LARGE,
  type Job,
  type Returned,
  type Run,
} from './types.js';

const FILE = 'transform.js';
const LINE = /transform\.js:(\d+)/;
/** A body takes several times its size once it is parsed, so a larger one cannot fit. */
const LARGEST_INPUT = 12 * 2 ** 20;
const MOST_WORDS = 500;

class Thrown extends Error {
  constructor(readonly handle: QuickJSHandle) {
    super();
  }
}

function valueOf(result: { value?: QuickJSHandle; error?: QuickJSHandle }): QuickJSHandle {
  if (result.error) throw new Thrown(result.error);
  return result.value!;
}

function isSameJson(a: string, b: string): boolean {
  try {
    return a === b || stringifyJson(parseJson(a)) === stringifyJson(parseJson(b));
  } catch {
    return false;
  }
}

/** The prelude's answer, which a script may have had a hand in. */
function runOf(answer: string, given: string): Run {
  const split = answer.indexOf('\n');
  if (split < 0) return failed(TOO_LARGE);
  const { method, url, headers, cancel, isText } = JSON.parse(answer.slice(0, split)) as Returned & {
    isText?: boolean;
  };
  if (cancel) return { returned: { cancel: true } };
  const text = answer.slice(split + 1);
  const isSame = text === '' || (!isText && text.length <= given.length && isSameJson(text, given));
  const body = isSame ? undefined : isText ? String(JSON.parse(text)) : text;
  if (body && Buffer.byteLength(body) > Buffer.byteLength(given) + GROWTH_BYTES) return failed(TOO_LARGE);
  return { returned: { method, url, headers, body } };
}

/** Runs scripts on this thread, one at a time. Some of QuickJS's own loops cannot be interrupted: see `Lane`. */
export class Engine {
  #machine?: Machine;
  #deadline = Infinity;
  #isLate = false;

  /** A run that was stopped at the limit `isLate`. */
  async run(job: Job, limitMs: number, onStart?: () => void): Promise<Run & { isLate?: true }> {
    this.#deadline = Infinity;
    const machine = (this.#machine ??= await newMachine(
      () => (this.#isLate ||= performance.now() > this.#deadline),
    ));
    onStart?.();
    this.#deadline = performance.now() + limitMs;
    try {
      const run = this.#attempt(machine, job);
      // A script may catch the interruption in a promise, and go on.
      if (this.#isLate) return { ...failed('', 'error' in run ? run.error.line : null), isLate: true };
      return job.keepsLogs ? { ...run, logs: this.#logsOf(machine) } : run;
    } catch (error) {
      // Thrown through WebAssembly, it left the stack pointer where it was, and that is not in the memory.
      this.#machine = undefined;
      if (error instanceof SyntaxError || error instanceof TypeError)
        return failed('Its result cannot be read.');
      return failed(/call stack/.test(String(error)) ? TOO_DEEP : OUT_OF_MEMORY);
    } finally {
      this.#isLate = false;
      machine.reset();
    }
  }

  #attempt(machine: Machine, { script, webhook, keepsLogs }: Job): Run {
    const { context, begin, call, finish } = machine;
    const { body = '', ...request } = webhook ?? {};
    if (body.length > LARGEST_INPUT) return failed(OUT_OF_MEMORY);
    const { json, ...numbers } = prepare(body, script);
    const seed = [0, 1, 2, 3].map(() => (Math.random() * 2 ** 32) | 0);
    const given = context.newString(JSON.stringify({ ...request, ...numbers, seed, keepsLogs }));
    // Before the script runs, while there is sure to be room for it.
    const payload = context.newString(json);
    const most = context.newNumber(Buffer.byteLength(body) + GROWTH_BYTES);
    try {
      valueOf(context.callFunction(begin, context.undefined, given));
      valueOf(context.evalCode(script, FILE, { type: 'global' }));
      valueOf(context.callFunction(call, context.undefined, payload));
      while (!this.#isLate && context.runtime.hasPendingJob()) context.runtime.executePendingJobs(100);
      return runOf(context.getString(valueOf(context.callFunction(finish, context.undefined, most))), body);
    } catch (error) {
      if (!(error instanceof Thrown)) throw error;
      return this.#errorOf(machine, error.handle);
    }
  }

  #errorOf({ context }: Machine, thrown: QuickJSHandle): Run {
    // QuickJS throws null when it has no room even for the error.
    if (context.eq(thrown, context.null)) return failed(OUT_OF_MEMORY);
    const isObject = context.typeof(thrown) === 'object';
    const member = (name: string): string => {
      const value = isObject ? context.getProp(thrown, name) : undefined;
      return value && context.typeof(value) === 'string' ? context.getString(value) : '';
    };
    const [name, message] = [member('name'), member('message')];
    const line = Number(LINE.exec(member('stack').slice(0, 10_000))?.[1]) || null;
    if (/^(out of memory|string too long)/.test(message)) return failed(OUT_OF_MEMORY, line);
    if (/stack overflow$/.test(message)) return failed(TOO_DEEP, line);
    const words = message ? `${name || 'Error'}: ${message}` : context.getString(thrown);
    return failed(words.slice(0, MOST_WORDS) || OUT_OF_MEMORY, line);
  }

  #logsOf({ context, finish }: Machine): string[] {
    const result = context.callFunction(finish, context.undefined, context.newNumber(-1));
    const logs: unknown = result.error ? [] : JSON.parse(context.getString(result.value) || '[]');
    return Array.isArray(logs) ? logs.slice(0, 50).map((line) => String(line).slice(0, 1000)) : [];
  }
}
