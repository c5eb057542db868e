import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { terminal } from '../device/support.js';
import { projectRoot } from '../support/child.js';
import { typeCheck } from '../support/type-check.js';
import { newProject } from './new-project.js';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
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

const blocksOf = (page) => [...textOf(page).matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code);

const CLEAN = { code: 0, stderr: '' };

test("on Linux, the README's blocks run as pasted", async () => {
  const run = newProject();
  const [index, device, ...others] = blocksOf('README.md');
  expect(others).toEqual([]);
  expect(await run(index)).toMatchObject({ ...CLEAN, stdout: '420n\n' });
  const peer = await terminal();
  const ended = run(device.replace('/dev/ttyUSB0', peer.path));
  expect(String(await peer.take(4))).toBe('ping');
  await peer.send('pong');
  expect(await ended).toMatchObject({ ...CLEAN, stdout: 'pong\n' });
});

// test/net/docs.test.ts runs the pages of the other entry points, and test/kernel the recipes for devices.
test.each(['buffers', 'files', 'large-files', 'safety'])(
  'the blocks of docs/%s.md run as pasted, in order',
  async (page) => {
    const run = newProject();
    const blocks = blocksOf(`docs/${page}.md`);
    expect(blocks).not.toEqual([]);
    for (const code of blocks) expect(await run(code), code).toMatchObject(CLEAN);
  },
);

test('the blocks that need a device are plain JavaScript', async () => {
  const run = newProject();
  for (const code of blocksOf('docs/devices.md'))
    expect(await run(code, '--check'), code).toMatchObject(CLEAN);
});

test('the page on troubleshooting has every error and warning code', () => {
  const sources = readdirSync(join(projectRoot, 'lib'), { recursive: true }).filter((file) =>
    file.endsWith('.ts'),
  );
  const definition = /(?:code: (?:string = )?|_CODE = )'((?:ERR|NIO|ABORT)_\w+)'/g;
  const codes = sources.flatMap((file) =>
    [...textOf(`lib/${file}`).matchAll(definition)].map(([, code]) => code),
  );
  expect(codes.length).toBeGreaterThan(30);
  expect(codes.filter((code) => !textOf('docs/troubleshooting.md').includes(`\`${code}\``))).toEqual([]);
});
