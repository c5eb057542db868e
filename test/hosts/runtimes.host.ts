// Other runtimes than Node, and another C library than glibc, on the included binaries.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { npmPackage, run } from '../../scripts/toolchain.js';
import { bunOnMusl } from './musl.js';
import { installed, passChecks, succeed } from './support.js';

const BUN = '1.5.0';
const DENO = '2.9.6';
const bun = () => join(npmPackage(`@oven/bun-linux-x64@${BUN}`), 'bin/bun');
const deno = () => join(npmPackage(`@deno/linux-x64-glibc@${DENO}`), 'deno');
const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

const symbolsOf = (path, which) =>
  run(['nm', '--dynamic', which, path])
    .split('\n')
    .map((line) => line.trim().split(' ').slice(-2));

describe.each([
  ['Bun', bun, []],
  ['Deno', deno, ['run', '--allow-all']],
])('%s', (_, program, args) => {
  test('passes the checks', async () => {
    expect(await passChecks([program(), ...args], { env })).toMatch(/needs Node/);
  });

  test('gives import and require the same classes', async () => {
    expect(await succeed([program(), ...args, 'programs/same-classes.mjs'], { env })).toContain(
      'are the same',
    );
  });

  // A symbol is bound at its first call, and a missing one then ends the process.
  test('has every symbol that the addon requires of its host, libuv aside', () => {
    const offered = new Set(symbolsOf(program(), '--defined-only').map(([, name]) => name?.split('@')[0]));
    const required = symbolsOf(
      join(installed, 'prebuilds/linux-x64/nio-native.glibc.node'),
      '--undefined-only',
    )
      .filter(([kind, name]) => kind === 'U' && !name.includes('@'))
      .map(([, name]) => name);
    expect(required).toContain('napi_create_function');
    expect(required.filter((name) => !offered.has(name) && !name.startsWith('uv_'))).toEqual([]);
  });
});

test('only devices, which Bun and Deno are refused, call libuv', () => {
  const files = run(['grep', '-rlE', '<uv.h>|\\buv_\\w+\\(', 'native'], installed).trim().split('\n');
  expect(files.filter((path) => !path.includes('device'))).toEqual([]);
});

test.each(['x64', 'arm64'] as const)('musl on %s passes the checks, on the binary for musl', async (arch) => {
  const runtime = bunOnMusl(arch, BUN);
  const script = `require('nio-native').ByteBuffer.allocateDirect(1);
    console.log(require('fs').readFileSync('/proc/self/maps', 'utf8'))`;
  const maps = await succeed([...runtime, '--eval', script], { env });
  expect(maps).toMatch(new RegExp(`linux-${arch}/nio-native.*\\.musl\\.node`));
  expect(maps).not.toMatch(/glibc\.node|libc\.so\.6/);
  expect(await passChecks(runtime, { env })).toMatch(/needs Node/);
});
