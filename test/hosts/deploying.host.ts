// Bundlers and file tracers. What they make is run far from any node_modules.
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { temporaryDirectory } from '../support/files.js';
import { installed, node, passChecks, project, succeed, tool } from './support.js';

async function deployTraced(entry: string) {
  const script = `require('@vercel/nft').nodeFileTrace([process.argv[1]])
    .then(({ fileList }) => console.log(JSON.stringify([...fileList])))`;
  const deployment = temporaryDirectory();
  for (const file of JSON.parse(await succeed([node, '--eval', script, entry]))) {
    cpSync(join(project, file), join(deployment, file));
  }
  return deployment;
}

describe('@vercel/nft', () => {
  test('finds all that an import needs', async () => {
    const cwd = await deployTraced('programs/run-checks.mjs');
    expect(await passChecks([node], { cwd })).toBe('work');
    expect(readdirSync(join(cwd, 'node_modules/nio-native')).sort()).toEqual([
      'dist',
      'package.json',
      'prebuilds',
    ]);
    expect(readdirSync(join(cwd, 'node_modules'))).toContain('node-gyp-build');
  });

  test.each([[[]], [['--no-experimental-require-module']]])(
    'finds all that a require needs %j',
    async (flags) => {
      const script = `const { core, mime } = require('./entry-points.cjs');
      console.log(core.ByteBuffer.allocateDirect(3).capacity() + mime.decodeText('=?Shift_JIS?B?gqA=?='))`;
      const cwd = await deployTraced('entry-points.cjs');
      expect(await succeed([node, ...flags, '--eval', script], { cwd })).toBe('3あ\n');
    },
  );
});

const WEBPACK = `const [entry, output] = process.argv.slice(1), { basename, dirname } = require('path');
  const settings = { mode: 'production', target: 'node', entry, output: { path: dirname(output), filename: basename(output) } };
  require('webpack')(settings, (error, stats) => {
    if (error || stats.hasErrors() || stats.hasWarnings()) throw error ?? new Error(stats.toString());
  });`;
const esbuild = (entry, output, ...flags) => [
  tool('esbuild'),
  entry,
  '--bundle',
  '--platform=node',
  `--outfile=${output}`,
  ...flags,
];

describe.each([
  ['esbuild', 'cjs', esbuild],
  ['esbuild', 'mjs', (entry, output) => esbuild(entry, output, '--format=esm')],
  ['Rolldown', 'mjs', (entry, output) => [tool('rolldown'), entry, '--platform=node', `--file=${output}`]],
  ['webpack', 'cjs', (entry, output) => [node, '--eval', WEBPACK, entry, output]],
])('a bundle by %s as .%s', (_, extension, commandOf) => {
  async function bundle(program: string) {
    const output = join(temporaryDirectory(), `bundle.${extension}`);
    await succeed(commandOf(`./programs/${program}.mjs`, output));
    return (env = {}) => succeed([node, output], { cwd: dirname(output), env });
  }

  test('of io and mime works', async () => {
    const run = await bundle('streams-only');
    expect(await run()).toBe('7あ\n');
  });

  test('of the core works, or says what to do, which helps', async () => {
    const run = await bundle('direct-buffer');
    expect(await run()).toMatch(/^heap 7\n(direct 7|Unsupported.*external.*NIO_NATIVE_PREBUILD)/s);
    expect(await run({ NIO_NATIVE_PREBUILD: installed })).toBe('heap 7\ndirect 7\n');
  });
});

test("the installed manual's links lead to installed files", () => {
  const pages = readdirSync(installed, { recursive: true, encoding: 'utf8' }).filter(
    (name) => name.endsWith('.md') && !name.startsWith('node_modules'),
  );
  const links = pages.flatMap((page) =>
    [...readFileSync(join(installed, page), 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(
      ([, target]) => join(dirname(page), target),
    ),
  );
  expect(links).toContain('docs/installing.md');
  expect(links.filter((link) => !existsSync(join(installed, link)))).toEqual([]);
});
