// Module systems, type checkers and test runners, each with its default settings.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { installed, node, passChecks, project, succeed, tool } from './support.js';

describe('Node', () => {
  test('passes the checks', async () => {
    expect(await passChecks([node])).toBe('work');
  });

  test('gives import and require the same classes, under their own names', async () => {
    expect(await succeed([node, 'programs/same-classes.mjs'])).toMatch(/^\d\d+ exports are the same\n$/);
  });

  test('requires the package where it may not require an ES module', async () => {
    const script = `console.log(require('./entry-points.cjs').core.ByteBuffer.allocateDirect(3).capacity())`;
    expect(await succeed([node, '--no-experimental-require-module', '--eval', script])).toBe('3\n');
  });

  test('gets all of the core from one file, with no other part or dependency in it', () => {
    const core = readFileSync(join(installed, 'dist/core/core.js'), 'utf8');
    const sources = [...core.matchAll(/^\/\/ (\S+\.c?js)$/gm)].map(([, source]) => source);
    expect(sources).toContain('out/modules/buffer/byte-buffer.js');
    expect(sources.filter((source) => /\/(io|mime|net|charset)\/|node_modules/.test(source))).toEqual([]);
    expect(core.match(/^import .*"(?!node:|\.\.\/rolldown-runtime).*";$/gm)).toBeNull();
  });

  test('shows the class and the method in a stack trace', async () => {
    const script = `try { require('nio-native').ByteBuffer.allocate(1).getInt(9); } catch (e) { console.log(e.stack); }`;
    expect(await succeed([node, '--eval', script])).toMatch(
      /^IndexOutOfBoundsError: .*at ByteBuffer\.getInt \(.*nio-native\/dist\/core\/core\.js:\d{3,}:\d\d?\)/s,
    );
  });

  describe('under the permission model', () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const run = (...flags) =>
      succeed([node, flag, `--allow-fs-read=${project}/*`, ...flags, 'programs/direct-buffer.mjs']);

    test('loads the addon with --allow-addons', async () => {
      expect(await run('--allow-addons')).toContain('direct 7');
    });

    test('names the flag when it is missing', async () => {
      expect(await run()).toMatch(/heap 7\nUnsupportedOperationError: .*\n.*--allow-addons/);
    });
  });
});

describe('a realm', () => {
  const ALL_PASSED = /Tests:? +(\d\d) passed(, \1 total| \(\1\))/;

  test.each([
    ['Jest', [tool('jest'), 'jest/required']],
    ['Jest with jsdom', [tool('jest'), '--env=jsdom', 'jest/required']],
    ['Jest with ES modules', [node, '--experimental-vm-modules', tool('jest'), 'jest/imported']],
    ['Vitest', [tool('vitest'), 'run', 'vitest/']],
    ['Vitest with vmThreads', [tool('vitest'), 'run', '--pool=vmThreads', 'vitest/']],
    [
      'Vitest with vmForks and jsdom',
      [tool('vitest'), 'run', '--pool=vmForks', '--environment=jsdom', 'vitest/'],
    ],
  ])('of %s passes the checks', async (_, command) => {
    expect(await succeed(command, { env: { NO_COLOR: '1' } })).toMatch(ALL_PASSED);
  });

  test('with few globals passes the checks', async () => {
    expect(await succeed([node, 'programs/bare-realm.cjs'])).toContain('Passed in the realm');
  });
});

describe('TypeScript', () => {
  const tsc = (compiler, ...args) =>
    succeed([node, `node_modules/${compiler}/bin/tsc`, '--strict', '--exactOptionalPropertyTypes', ...args]);

  test.each([
    ['typescript-5', '--module commonjs --target es2016'],
    ['typescript-5', '--module node16'],
    ['typescript', '--module commonjs'],
    ['typescript', '--module node16'],
  ])('%s %s compiles a program that runs', async (compiler, flags) => {
    const output = temporaryDirectory();
    await tsc(compiler, ...flags.split(' '), '--outDir', output, 'types/consumer.ts');
    const env = { NODE_PATH: join(project, 'node_modules') };
    expect(await succeed([node, join(output, 'consumer.js'), temporaryPath('frame')], { env })).toBe(
      '461626364\n',
    );
  });

  test.each(['nodenext', 'preserve'])('with --module %s, import and require give the same types', (module) =>
    tsc('typescript', '--module', module, '--noEmit', 'types/takes.mts', 'types/consumer.ts'),
  );
});
