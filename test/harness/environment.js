import { runInContext } from 'node:vm';
import { TestEnvironment } from 'jest-environment-node';

/** In Jest's sandbox each read of a global calls into C++. A variable of the same name is read at full speed. */
export default class Environment extends TestEnvironment {
  constructor(...args) {
    super(...args);
    runInContext('let { Array, JSON, Map, Math, Number, Object, Set, String } = globalThis;', this.context);
  }
}
