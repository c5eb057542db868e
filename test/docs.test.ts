import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot, start } from './support/child.js';

const pages = [
  'README.md',
  ...readdirSync(join(projectRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(projectRoot, page), 'utf8');

test('every code block in the manual passes the strict type checker', async () => {
  // Inside the project, so that the blocks can import it by name.
  const directory = join(projectRoot, 'out/doc-blocks');
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  for (const page of pages) {
    for (const [index, [, language, code]] of [
      ...textOf(page).matchAll(/^```(\w*)\n(.*?)^```/gms),
    ].entries()) {
      expect(['ts', 'sh', 'text'], page).toContain(language);
      if (language === 'ts') writeFileSync(join(directory, `${page.replace(/\W/g, '-')}-${index}.ts`), code);
    }
  }
  expect(readdirSync(directory).length).toBeGreaterThan(10);
  const config = {
    extends: '../../tsconfig.json',
    compilerOptions: { noEmit: true, declaration: false, rootDir: '.' },
    include: ['.'],
  };
  writeFileSync(join(directory, 'tsconfig.json'), JSON.stringify(config));
  const result = await start([process.execPath, 'node_modules/typescript/bin/tsc', '-p', directory]).exited;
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
