import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const services = '(gateway|subscriptions|router|delivery|cli|dashboard)';
const noApps = {
  regex: `(^|/|#)apps/|^(\\.\\./)+${services}/src/`,
  message: 'Only the cli imports apps. Move shared code to libs/.',
};
const libsByName = {
  regex: '(^|/|#)libs/|^(\\.\\./)+[a-z-]+/src/',
  message: "Import a lib by its name, such as '#kafka'.",
};
const libsByNameFromCli = { ...libsByName, regex: '(^|/|#)libs/' };
const noKafkajs = { regex: '^kafkajs', message: "kafkajs is used through '#kafka' only." };
const boundaries = (files, ...patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

/** Delivery's folders, in the order that an event travels. Each imports only from those before it. */
const STAGES = [
  'intake',
  'scheduling',
  'queue',
  'sending',
  'pulling',
  'recovery',
  'testing',
  'endpoints',
  'log',
];
const stageBoundaries = STAGES.slice(0, -1).map((stage, index) =>
  boundaries([`apps/delivery/src/${stage}/**`], noApps, libsByName, noKafkajs, {
    regex: `^(\\.\\./)+(${STAGES.slice(index + 1).join('|')})/`,
    message: `${stage}/ imports only from the folders before it: ${STAGES.join(', ')}. Emit an event instead.`,
  }),
);
const pureScheduling = boundaries(['apps/delivery/src/scheduling/**'], {
  regex: '^(?!\\./|#values$|node:events$|@jest/globals$|fast-check$)',
  message: 'The scheduler is pure, so that it can be simulated.',
});

export default defineConfig(
  { ignores: ['**/dist', '.hookyard', '**/generated'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
  },
  {
    files: ['{apps,libs}/*/src/**/*.{ts,tsx}', '{bench,scripts}/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    // These run with their types blanked out, which removes no import and adds no code.
    files: ['{bench,scripts}/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    languageOptions: { parserOptions: { emitDecoratorMetadata: false } },
    rules: {
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/parameter-properties': 'error',
    },
  },
  {
    files: [
      'apps/{gateway,subscriptions,router,delivery}/**/*.ts',
      'libs/{directory,events,fairness,postgres,sources}/**/*.ts',
    ],
    ignores: ['**/*.spec.ts', '**/migrations/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "NewExpression[callee.name='Date'][arguments.length=0], MemberExpression[object.name='Date'][property.name='now']",
          message: "The host's clock can step. Use clock from '#values', or performance.now() for a wait.",
        },
      ],
    },
  },
  boundaries(['apps/**', 'libs/**'], noApps, libsByName, noKafkajs),
  boundaries(['apps/cli/**'], libsByNameFromCli, noKafkajs),
  boundaries(['libs/kafka/**'], noApps, libsByName),
  stageBoundaries,
  pureScheduling,
);
