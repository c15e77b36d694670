import { availableParallelism } from 'node:os';

/** Specs beside the source import it directly. Tests under test/ run the built product as processes. */
const typescript = {
  testEnvironment: '<rootDir>/test/harness/environment.js',
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: {
    '^#([a-z-]+)$': '<rootDir>/libs/$1/src/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2023',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
      },
    ],
  },
};

export default {
  testTimeout: 90_000,
  // Most tests wait on a server or a timer, so even two cores keep three files going.
  maxWorkers: Math.min(Math.max(3, availableParallelism() - 1), 6),
  projects: [
    { ...typescript, displayName: 'unit', testMatch: ['<rootDir>/{apps,libs,bench,test}/**/*.spec.ts'] },
    {
      ...typescript,
      displayName: 'system',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      // Jest runs these only when a test of this project is selected.
      globalSetup: '<rootDir>/test/harness/global-setup.js',
      globalTeardown: '<rootDir>/test/harness/global-teardown.js',
    },
  ],
};
