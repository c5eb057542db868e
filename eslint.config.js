import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Each folder of lib/ may import only from those before it.
const layers = [
  'addon',
  'wait',
  'memory',
  'text',
  'buffer',
  'channel',
  'mapped',
  'live',
  'search',
  'file',
  'device',
  'net',
  'charset',
  'io',
  'mime',
];
const otherEntryPoints = layers.slice(layers.indexOf('net'));
const globalsToImport = [
  ...['Timeout', 'Interval', 'Immediate'].flatMap((timer) => [`set${timer}`, `clear${timer}`]),
  ...['performance', 'TextDecoder', 'TextEncoder'],
];
const builtInClasses = [...Object.keys(globals.builtin), 'AbortSignal', 'Buffer', 'URL'];
const refuseImportsFrom = (files, folders) => ({
  files,
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [{ group: folders.map((name) => `**/${name}/**`), message: 'Imports point one way.' }] },
    ],
  },
});

export default defineConfig(
  { ignores: ['build', 'dist', 'out'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['{lib,bench,examples,scripts}/**/*.{ts,cts}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'tsconfig.tools.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
      // An optional parameter would admit the explicit `undefined` that overloads refuse.
      '@typescript-eslint/unified-signatures': 'off',
    },
  },
  {
    // Jest and jsdom run the package in a realm with classes of its own, and without some of Node's globals.
    files: ['lib/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...globalsToImport.map((name) => ({ name, message: 'Import it from its node: module.' })),
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector: `BinaryExpression[operator='instanceof'][right.name=/^(${builtInClasses.join('|')})$/]`,
          message: 'This fails for a value from another realm. Use util.types.',
        },
        {
          selector: `Literal[value=/^(node:)?fs.promises$/], Identifier[name='promises']`,
          message:
            'Calls of fs.promises can abort the process when a worker is terminated. Use channel/path-calls.ts.',
        },
      ],
    },
  },
  {
    files: ['test/hosts/project/**'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  refuseImportsFrom(['lib/*.ts'], layers),
  refuseImportsFrom(['lib/index.ts'], otherEntryPoints),
  layers.slice(0, -1).map((layer, index) => refuseImportsFrom([`lib/${layer}/**`], layers.slice(index + 1))),
  refuseImportsFrom(['scripts/**'], ['bench']),
);
