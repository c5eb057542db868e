import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Each layer may import only from the layers before it.
const layers = [['buffer'], ['channel', 'mapped', 'device'], ['io', 'mime', 'net', 'charset']];
const refuseImportsFrom = (files, folders) => ({
  files,
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [{ group: folders.map((name) => `**/${name}/*`), message: 'Imports point one way.' }] },
    ],
  },
});

export default defineConfig(
  { ignores: ['build', 'dist', 'out'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['{lib,bench,examples,scripts}/**/*.ts'],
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
  refuseImportsFrom(['lib/*.ts'], layers.flat()),
  { files: ['lib/index.ts'], rules: refuseImportsFrom([], layers[2]).rules },
  refuseImportsFrom(['lib/buffer/**'], layers.slice(1).flat()),
  refuseImportsFrom([`lib/{${layers[1].join()}}/**`], layers[2]),
);
