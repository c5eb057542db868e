import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../scripts/random.js';
import { start } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { needsProgram } from '../support/machine.js';

const PATIENT = { timeout: 30_000 };

function launch(text, ...args) {
  const path = temporaryPath();
  if (text !== undefined) writeFileSync(path, text);
  return {
    path,
    ...start([process.execPath, 'out/examples/index-server/main.js', '--lines', path, ...args]),
  };
}

async function serve(text, ...args) {
  const { path, child } = launch(text, '--serve', '--workers', '1', ...args);
  onTestFinished(() => void child.kill());
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (more) => (output[name] += more));
  while (!output.stdout.includes('Serving until')) await once(child.stdout, 'data');
  const origin = /http:\/\/127.0.0.1:\d+/.exec(output.stdout);
  const ask = async (query) => {
    const response = await fetch(`${origin}/lookup?${new URLSearchParams(query)}`);
    return { status: response.status, ...(await response.json()) };
  };
  return { path, ask, output };
}

test('it answers as `look` does', async (context) => {
  needsProgram(context, 'look');
  const random = new Random(1);
  const word = (most) => random.many(1 + random.below(most), () => random.pick([..."abAé' +&"])).join('');
  const words = random.many(3000, () => Buffer.from(word(6))).sort(Buffer.compare);
  const { path, ask } = await serve(`${words.join('\n')}\n`);
  for (const prefix of random.many(20, () => word(2))) {
    const expected = execFileSync('look', [prefix, path], {
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C' },
    });
    const lines = expected.split('\n').slice(0, -1);
    expect(await ask({ prefix, limit: 9999 })).toEqual({ status: 200, lines, more: false });
  }
});

test('it takes a header, an encoding and a limit, and refuses bad requests', async () => {
  const { ask } = await serve(
    Buffer.from('word\nab\nac\nçà\n', 'latin1'),
    '--offset',
    '5',
    '--encoding',
    'latin1',
  );
  expect(await ask({ prefix: 'ç' })).toEqual({ status: 200, lines: ['çà'], more: false });
  expect(await ask({ prefix: 'a', limit: 1 })).toEqual({ status: 200, lines: ['ab'], more: true });
  expect(await ask({ prefix: 'w' })).toEqual({ status: 200, lines: [], more: false });
  for (const query of [{}, { prefix: 'a', limit: 0 }]) expect((await ask(query)).status).toBe(400);
});

test('it follows the file, keeps the old one when the new one is bad, and stops when its own is spoiled', async () => {
  const { path, ask, output } = await serve('a1\n');
  const replace = (text) => {
    writeFileSync(`${path}.new`, text);
    renameSync(`${path}.new`, path);
  };
  const answers = (expected) => expect.poll(() => ask({ prefix: 'a' }), PATIENT).toMatchObject(expected);
  replace('a2\n');
  await answers({ lines: ['a2'] });
  replace('b\na3\n');
  await expect.poll(() => output.stderr, PATIENT).toMatch(/Not reloaded: .* not in byte order/);
  rmSync(path);
  await answers({ lines: ['a2'] });
  replace('a4\n');
  await answers({ lines: ['a4'] });
  writeFileSync(path, 'b\na5\n', { flag: 'r+' });
  await answers({ status: 500, error: expect.stringMatching(/written to while it was served/) });
  writeFileSync(path, 'a6\na7\n');
  await answers({ lines: ['a6', 'a7'] });
});

test('without --serve it shows the first lines and ends', async () => {
  expect(await launch('a\nb\n').exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('["a","b"]'),
  });
});

test.each([
  ['apple\nBanana\n', /^\S+ is not in byte order: the line at byte 6 .*LC_ALL=C sort.*\n$/],
  [Buffer.from('\ufeffa\n', 'utf16le'), /^.*UTF-16.*\n$/],
  [undefined, /^ENOENT.*\n$/],
])('a file that cannot be served is explained once: %#', async (text, message) => {
  expect(await launch(text).exited).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});
