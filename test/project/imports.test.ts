import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ESLint } from 'eslint';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/child.js';

// Public classes that name each other's type. The first imports nothing but that type from the second.
const MUTUAL = [
  ['file/file-lock.ts', 'file/file-channel.ts'],
  ['net/selection-key.ts', 'net/selector.ts'],
  ['charset/coder.ts', 'charset/charset.ts'],
  ['charset/decoder.ts', 'charset/charset.ts'],
  ['charset/encoder.ts', 'charset/charset.ts'],
];

const lib = join(projectRoot, 'lib');
const textOf = (file) => readFileSync(join(lib, file), 'utf8');

function importsOf(file) {
  return ts
    .preProcessFile(textOf(file))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName).replace(/\.(c?)js$/, '.$1ts'))
    .filter((target) => !MUTUAL.some(([from, to]) => from === file && to === target));
}

test('lib has no import cycles', () => {
  const cycles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!done.has(file)) for (const next of importsOf(file)) visit(next, [...path, file]);
    done.add(file);
  };
  for (const file of readdirSync(lib, { recursive: true })) if (file.endsWith('.ts')) visit(file, []);
  expect(done.size).toBeGreaterThan(100);
  expect(cycles).toEqual([]);
});

test.each(MUTUAL)('%s takes only a type from %s', (from, to) => {
  const lines = textOf(from)
    .split('\n')
    .filter((line) => line.includes(`/${to.split('/')[1].slice(0, -3)}.js'`));
  expect(lines).toEqual([expect.stringMatching(/^import type /)]);
});

test('the linter refuses an import from a later layer', async () => {
  const { rules } = await new ESLint({ cwd: projectRoot }).calculateConfigForFile('lib/mapped/mapping.ts');
  const { group } = rules['no-restricted-imports'][1].patterns[0];
  expect(group).toEqual(expect.arrayContaining(['**/search/**', '**/file/**', '**/mime/**']));
  expect(group).not.toContain('**/channel/**');
});

test.each([
  "import { stat } from 'node:fs/promises'; stat('.');",
  "import { promises } from 'node:fs'; promises.stat('.');",
  "import fs from 'node:fs'; fs.promises.stat('.');",
  "await import('fs/promises');",
])('the linter keeps out of lib the calls that can abort a terminated worker: %s', async (source) => {
  // As JavaScript, since the rules for TypeScript need a real file.
  const [{ messages }] = await new ESLint({ cwd: projectRoot }).lintText(source, { filePath: 'lib/new.js' });
  expect(messages[0].message).toMatch('can abort the process');
});
