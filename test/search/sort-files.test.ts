// What sortRecords does to files: its arguments, its output, and accidents on the way.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { sortRecords } from 'nio-native';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/files.js';

const LAYOUT = { key: 'uint32' };
const ILLEGAL = (message) => ({ name: 'IllegalArgumentError', message: expect.stringMatching(message) });

function setUp(size = 40_000) {
  const directory = temporaryDirectory();
  const [input, output] = ['input', 'output'].map((name) => join(directory, name));
  const bytes = randomBytes(size);
  fs.writeFileSync(input, bytes);
  fs.writeFileSync(output, 'old');
  return {
    directory,
    input,
    output,
    isSorted: (path) => fs.readFileSync(path).equals(Buffer.from(wordsOf(bytes).sort().buffer).swap32()),
    expectNoTrace: () =>
      expect([fs.readdirSync(directory), fs.readFileSync(output, 'utf8')]).toEqual([
        ['input', 'output'],
        'old',
      ]),
  };
}

const wordsOf = (bytes) =>
  Uint32Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readUInt32BE(4 * at));

test.each([
  [
    { key: 'uint32', stride: 12 },
    {},
    /has 40000 bytes, which is not whole records of 12 bytes.*4 are left over/,
  ],
  [{ key: 'uint32', offset: 1 }, {}, /not whole records of 4 bytes from offset 1: 3 are left over/],
  [{ key: 'uint32', offset: 40_004 }, {}, /fewer than the offset of 40004/],
  [{ key: 'uint32', stride: 12, count: 3334 }, {}, /too few for 3334 whole records/],
  [{ key: 'uint16' }, {}, /key must be one of/],
  [undefined, {}, /key must be one of/],
  [LAYOUT, { memory: 256 }, /memory is in bytes, and must be at least 1024/],
  [{ key: 'uint32', stride: 1000 }, { memory: 4096 }, /at least 8000 for records of 1000 bytes/],
  [LAYOUT, { memory: '64M' }, /memory must be an integer/],
  [LAYOUT, { onProgress: true }, /onProgress must be a function/],
  [LAYOUT, { signal: {} }, /signal must be an AbortSignal/],
])('refuses %j with %j', async (layout, options, message) => {
  const { input, output, expectNoTrace } = setUp();
  await expect(sortRecords(input, output, layout, options)).rejects.toMatchObject(ILLEGAL(message));
  expectNoTrace();
});

test('refuses paths that are missing or name no file, and never waits on a FIFO', async () => {
  const { directory, input, output, expectNoTrace } = setUp();
  const elsewhere = temporaryDirectory();
  const [fifo, loop, missing] = ['fifo', 'loop', 'missing/file'].map((name) => join(elsewhere, name));
  execFileSync('mkfifo', [fifo]);
  fs.symlinkSync(loop, loop);
  for (const [from, to, error] of [
    [missing, output, { name: 'IOError', code: 'ENOENT', path: missing }],
    [input, missing, { name: 'IOError', code: 'ENOENT', path: missing }],
    [input, '', { code: 'ENOENT' }],
    [input, loop, { code: 'ELOOP' }],
    [directory, output, { code: 'EISDIR', path: directory }],
    [input, elsewhere, { code: 'EISDIR', path: elsewhere }],
    [fifo, output, ILLEGAL(/input .* not a regular file/)],
    ['/dev/zero', output, ILLEGAL(/input .* not a regular file/)],
    [input, fifo, ILLEGAL(/output .* not a regular file/)],
    [input, 5, ILLEGAL(/path must be/)],
  ]) {
    await expect(sortRecords(from, to, LAYOUT)).rejects.toMatchObject(error);
  }
  expectNoTrace();
});

test('takes URLs, and names that are not UTF-8 or as long as a name can be', async () => {
  const { directory, input, isSorted } = setUp();
  const odd = Buffer.concat([Buffer.from(`${directory}/`), Buffer.alloc(255, 0xff)]);
  await sortRecords(pathToFileURL(input), odd, LAYOUT);
  await sortRecords(odd, odd, LAYOUT);
  expect([isSorted(odd), isSorted(input)]).toEqual([true, false]);
  fs.rmSync(odd);
});

test('writes through symbolic links, also to a file that is not there yet', async () => {
  const { directory, input, output, isSorted } = setUp();
  fs.mkdirSync(join(directory, 'links'));
  for (const target of ['../output', '../new']) {
    const link = join(directory, 'links', target.slice(3));
    fs.symlinkSync(target, link);
    await sortRecords(input, link, LAYOUT);
    expect(fs.readlinkSync(link)).toBe(target);
  }
  expect([isSorted(output), isSorted(join(directory, 'new'))]).toEqual([true, true]);
});

test('a replaced file passes on its mode and owner, and its readers keep the old bytes', async () => {
  const { directory, input, output } = setUp();
  fs.chmodSync(output, 0o640);
  if (process.getuid() === 0) fs.chownSync(output, 1, 2);
  const { mode, uid, gid } = fs.statSync(output);
  const reader = fs.openSync(output);
  await sortRecords(input, output, LAYOUT);
  expect(fs.statSync(output)).toMatchObject({ mode, uid, gid, size: 40_000 });
  expect(fs.readFileSync(reader, 'utf8')).toBe('old');
  fs.closeSync(reader);
  await sortRecords(input, join(directory, 'new'), LAYOUT);
  expect(fs.statSync(join(directory, 'new')).mode).toBe(fs.statSync(input).mode);
});

test('progress rises to the size of the file, and the output changes only after that', async () => {
  const { input, output, isSorted } = setUp();
  const reports = [];
  const onProgress = (done, total) => reports.push([done, total, fs.statSync(output).size]);
  await sortRecords(input, output, LAYOUT, { memory: 20_000, onProgress });
  expect(reports.length).toBeGreaterThan(50);
  expect(reports.at(-1)).toEqual([40_000, 40_000, 3]);
  expect(reports.every(([done], at) => at === 0 || done > reports[at - 1][0])).toBe(true);
  expect(isSorted(output)).toBe(true);
});

test.each([0, 0.2, 0.9, 1])(
  'an abort or a throwing callback at %d of the way leaves no trace',
  async (share) => {
    const { input, output, expectNoTrace } = setUp();
    const sortAnd = (interrupt, signal) =>
      sortRecords(input, output, LAYOUT, {
        memory: 20_000,
        signal,
        onProgress: (done, total) => done >= share * total && interrupt(),
      });
    const controller = new AbortController();
    if (share === 0) controller.abort('enough');
    await expect(sortAnd(() => controller.abort('enough'), controller.signal)).rejects.toMatchObject({
      name: 'AbortError',
      cause: 'enough',
    });
    await expect(sortAnd(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
    expectNoTrace();
  },
);

test.each([
  ['truncated early', 0, (path) => fs.truncateSync(path, 100), /truncated from 40000 to 100 bytes/],
  ['truncated late', 1, (path) => fs.truncateSync(path, 0), /truncated from 40000 to 0 bytes/],
  ['appended to', 0.5, (path) => fs.appendFileSync(path, 'more'), /was changed while/],
  ['rewritten', 0, (path) => fs.writeFileSync(path, 'other', { flag: 'r+' }), /was changed while/],
])('an input that is %s fails the sort', async (_, share, change, message) => {
  const { input, output, expectNoTrace } = setUp();
  // The clock of file times is coarse.
  fs.utimesSync(input, 1, 1);
  const onProgress = (done, total) => done >= share * total && change(input);
  await expect(sortRecords(input, output, LAYOUT, { memory: 20_000, onProgress })).rejects.toMatchObject({
    code: 'ERR_INPUT_CHANGED',
    path: input,
    message: expect.stringMatching(message),
  });
  expectNoTrace();
});

test('sorts into one directory, and into one file, do not disturb each other', async () => {
  const { directory, input, isSorted } = setUp();
  const names = ['a', 'b', 'output', 'output', 'output', 'c', 'c', 'c'];
  await Promise.all(
    names.map((name) => sortRecords(input, join(directory, name), LAYOUT, { memory: 50_000 })),
  );
  expect(fs.readdirSync(directory)).toEqual(['a', 'b', 'c', 'input', 'output']);
  expect(names.every((name) => isSorted(join(directory, name)))).toBe(true);
});
