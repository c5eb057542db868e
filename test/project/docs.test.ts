import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/child.js';
import { typeCheck } from '../support/type-check.js';

const pages = [
  'README.md',
  ...readdirSync(join(projectRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(projectRoot, page), 'utf8');

test('every code block in the manual passes the strict type checker', async () => {
  const programs = [];
  for (const page of pages) {
    for (const [, language, code] of textOf(page).matchAll(/^```(\w*)\n(.*?)^```/gms)) {
      expect(['js', 'ts', 'sh', 'text'], page).toContain(language);
      if (language === 'ts' || language === 'js')
        programs.push([`${page.replace(/\W/g, '-')}-${programs.length}`, code]);
    }
  }
  expect(programs.length).toBeGreaterThan(10);
  const result = await typeCheck('doc-blocks', programs);
  expect(result).toMatchObject({ stdout: '', code: 0 });
});

test('every link and every npm script in the manual exists', () => {
  const { scripts } = JSON.parse(textOf('package.json'));
  for (const page of pages) {
    for (const [, target] of textOf(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)) {
      expect(existsSync(join(projectRoot, dirname(page), target)), `${page}: ${target}`).toBe(true);
    }
    for (const [, script] of textOf(page).matchAll(/npm run ([\w:-]+)/g))
      expect(scripts, page).toHaveProperty([script]);
  }
});
