import { MARK } from './numbers.js';

/**
 * Runs inside the sandbox, before any script. It gives three functions, which only the engine holds. A script can
 * change what they rely on, so nothing that they give is trusted.
 */
export const PRELUDE = `(() => {
  const MARK = ${JSON.stringify(MARK)};
  const MARKED = new RegExp('"' + MARK + '([-+.0-9eE]+)"', 'g');
  const { parse, stringify } = JSON;
  let given, spellings, hasMarks, logs, seed, payloadAsGiven, result, failure, isSettled;

  class LongNumber extends Number {
    #digits;
    constructor(digits) { super(digits); this.#digits = digits; }
    toString() { return this.#digits; }
    toJSON() { return MARK + this.#digits; }
    [Symbol.toPrimitive](hint) { return hint === 'number' ? Number(this.#digits) : this.#digits; }
  }

  function write(value, replacer, space) {
    if (Array.isArray(replacer) || !(spellings || hasMarks || replacer)) {
      try { return stringify(value, replacer, space)?.replace(MARKED, '$1'); }
      catch (error) { if (Array.isArray(replacer) || !/bigint/i.test(error?.message)) throw error; }
    }
    return stringify(value, function (name, member) {
      if (typeof replacer === 'function') member = replacer.call(this, name, member);
      if (typeof member === 'bigint') return MARK + member;
      if (typeof member !== 'number' || !spellings) return member;
      const digits = spellings[(Array.isArray(this) ? '' : name) + ' ' + member] ?? spellings[member];
      return digits === undefined ? member : MARK + digits;
    }, space)?.replace(MARKED, '$1');
  }
  JSON.stringify = write;

  // Every run starts from the same memory, so the built-in generator would repeat itself.
  const next = () => {
    let [a, b, c, d] = seed;
    const t = (a + b | 0) + (d = d + 1 | 0) | 0;
    seed = [b ^ b >>> 9, c + (c << 3) | 0, (c << 21 | c >>> 11) + t | 0, d];
    return t >>> 0;
  };
  Math.random = () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;

  const log = (...values) => {
    if (!logs || logs.length >= 50) return;
    const show = (value) => (typeof value === 'string' || value instanceof Error ? String(value) : write(value));
    logs.push(values.map((value) => show(value) ?? 'undefined').join(' ').slice(0, 1000));
  };
  globalThis.console = { log, info: log, warn: log, error: log, debug: log };

  function begin(text) {
    given = parse(text);
    ({ spellings, hasMarks, seed } = given);
    if (given.keepsLogs) logs = [];
  }

  function call(json) {
    if (typeof handler !== 'function') throw 'It does not define "function handler(webhook)".';
    if (!json) return void (result = { cancel: true }, isSettled = true);
    const revive = (_, value) =>
      typeof value === 'string' && value.startsWith(MARK) ? new LongNumber(value.slice(MARK.length)) : value;
    payloadAsGiven = hasMarks ? parse(json, revive) : parse(json);
    const webhook = { method: given.method, url: given.url, eventType: given.eventType, payload: payloadAsGiven };
        for (const name of ['env', 'transformationsParams'])
      Object.defineProperty(webhook, name, { value: given[name] ?? {}, writable: true, enumerable: name in given });
    // It is there once the script looks for it.

    const add = (value) => Object.defineProperty(webhook, 'headers', { value, writable: true, enumerable: true }).headers;
    Object.defineProperty(webhook, 'headers', { get: () => add({}), set: add, configurable: true });
    result = handler(webhook);
    isSettled = !(result instanceof Promise);
    if (!isSettled)
      result.then((value) => (result = value), (error) => (failure = [error])).then(() => (isSettled = true));
  }

  /** The head's JSON, a line break, and then the payload's. */
  function finish(most) {
    if (most < 0) return stringify(logs ?? []);
    if (!isSettled) throw 'Its promise never settles: a script has no timers and no I/O.';
    if (failure) throw failure[0];
    const { method, url, headers, payload } = result ?? {};
    if (result?.cancel) return '{"cancel":true}\\n';
    if (payload === undefined) throw 'It returned no webhook with a payload. End the handler with "return webhook;".';
    const isText = typeof payload === 'string';
    const isSame = isText && payload === payloadAsGiven;
    if (isText && payload.length > most) return '';
    const text = isSame ? '' : isText ? stringify(payload) : write(payload);
    if (text === undefined) throw 'Its payload cannot be written as JSON.';
    if (!isText && text.length > most) return '';
    const head = stringify({ method, url, headers, isText });
    return head.length > 2 ** 17 ? '' : head + '\\n' + text;
  }
  return [begin, call, finish];
})()`;
