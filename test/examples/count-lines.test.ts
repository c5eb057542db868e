import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readdirSync, writeSync } from 'node:fs';
import { expect, test } from 'vitest';
import { start } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { fileOf, sparseFile } from '../support/patterns.js';

const run = (args, env?) => start([process.execPath, 'out/examples/count-lines.js', ...args], { env }).exited;

function largeFile() {
  const path = sparseFile(2 ** 32 + 2 ** 20);
  const fd = openSync(path, 'r+');
  for (const at of [0, 2 ** 26 - 1, 2 ** 31 - 1, 2 ** 32 - 1, 2 ** 32 + 2 ** 20 - 2])
    writeSync(fd, '\n\n', at);
  closeSync(fd);
  return path;
}

test.each([
  ['a real file', () => process.execPath],
  ['a file above 4 GiB', largeFile],
  ['an empty file', () => fileOf('')],
  ['CRLF without a last newline', () => fileOf('\ufeffa\r\nb\r\nc')],
  ['a file of /proc', () => '/proc/filesystems'],
])('the count of %s is that of wc -l', async (_, makePath) => {
  const path = makePath();
  const { stdout, code } = await run([path]);
  expect([code, parseInt(stdout)]).toEqual([
    0,
    parseInt(execFileSync('wc', ['-l', path], { encoding: 'utf8' })),
  ]);
});

test('without a file it counts one of its own, shows progress, and leaves nothing behind', async () => {
  const directory = temporaryDirectory();
  const { stdout, stderr } = await run([], { TMPDIR: directory });
  expect(stdout).toMatch(/^1153 lines in 4831838218 bytes .* \d+ MB\/s\n$/);
  expect([stderr.includes('50%'), readdirSync(directory)]).toEqual([true, []]);
});

test('a missing file and a directory are one line each', async () => {
  expect(await run(['/no/such/file'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^ENOENT.*\n$/),
  });
  expect(await run(['/'])).toMatchObject({ code: 1, stderr: expect.stringMatching(/^EISDIR.*\n$/) });
});
