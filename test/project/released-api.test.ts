// The released-*.txt files are the API listing and the manual's programs of each release, and never change.
// Those with no version in their name are of 0.1.0.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { typeCheck } from '../support/type-check.js';
import { newProject } from './new-project.js';

const textOf = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

/** Each line of a listing, with the entry point and the name that it stands under. */
function linesOf(listing) {
  let entry, owner;
  return listing
    .trimEnd()
    .split('\n')
    .flatMap((line) => {
      if (line.startsWith('# ')) return ((entry = line.slice(2)), []);
      if (!line.startsWith(' ')) owner = /^(?:abstract )?(?:\w+ )?(\w+)/.exec(line)[1];
      return [{ entry, owner, line }];
    });
}

/** Whether `now` is `released`, or adds members to its union or optional parameters to its signature. */
function holds(released, now) {
  if (now === released) return true;
  if (released.startsWith('type ')) return now.startsWith(`${released} | `);
  const [, before, after] = /^(.*)(\): .*)$/.exec(released) ?? [];
  return (
    before !== undefined &&
    now.startsWith(before) &&
    now.endsWith(after) &&
    /^(, )?\w+\?: /.test(now.slice(before.length))
  );
}

function brokenLines(released, current) {
  const now = linesOf(current);
  return linesOf(released).filter(
    ({ entry, owner, line }) =>
      !now.some((it) => it.entry === entry && it.owner === owner && holds(line, it.line)),
  );
}

const released = textOf('released-listing.txt');

const filesOf = (kind) =>
  readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith(`-${kind}.txt`));

test.each(['listing', 'programs'])('0.1.0 and 0.2.0 each have their %s', (kind) => {
  expect(filesOf(kind)).toEqual(
    expect.arrayContaining([`released-${kind}.txt`, `released-0.2.0-${kind}.txt`]),
  );
});

test.each(filesOf('listing'))('each line of %s still holds', (file) => {
  expect(linesOf(textOf(file)).length).toBeGreaterThan(800);
  expect(brokenLines(textOf(file), textOf('../../docs/reference/listing.txt'))).toEqual([]);
});

test.each([
  ['a removed method', '  fill(byte: number): this\n', ''],
  ['a new required parameter', '  fill(byte: number): this', '  fill(byte: number, end: number): this'],
  ['another result', '  asBuffer(): Buffer', '  asBuffer(): Uint8Array'],
  ['a narrower union', " | 'hugepage'", ''],
])('the check finds %s', (_, from, to) => {
  expect(brokenLines(released, released.replace(from, to))).toHaveLength(1);
});

test.each(filesOf('programs'))('all of %s still passes the type checker', async (file) => {
  const programs = textOf(file).split('----\n');
  expect(programs.length).toBeGreaterThan(20);
  const result = await typeCheck('released-programs', [...programs.entries()]);
  expect(result).toMatchObject({ stdout: '', code: 0 });
});

// The programs of the other pages need a device, and those of 0.1.0 need files that they do not make.
const RUNS_ANYWHERE = /^\/\/ js in docs\/(buffers|files|large-files|safety|io|mime|net|charset)\.md\n/;

test.each(filesOf('programs').filter((file) => file !== 'released-programs.txt'))(
  'the JavaScript of %s still runs, in order',
  async (file) => {
    const run = newProject();
    const programs = textOf(file)
      .split('----\n')
      .filter((code) => RUNS_ANYWHERE.test(code));
    expect(programs.length).toBeGreaterThan(20);
    for (const code of programs) expect(await run(code), code).toMatchObject({ code: 0, stderr: '' });
  },
);
