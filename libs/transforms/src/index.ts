export { Sandbox } from './sandbox.js';
export { describeScriptError, type Returned, type Run, type ScriptError } from './types.js';
