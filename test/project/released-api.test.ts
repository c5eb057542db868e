// The two released-*.txt files are the API listing and the manual's programs of the last release. They never change.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { typeCheck } from '../support/type-check.js';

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

test('each line of the released listing still holds', () => {
  expect(linesOf(released).length).toBeGreaterThan(800);
  expect(brokenLines(released, textOf('../../docs/reference/listing.txt'))).toEqual([]);
});

test.each([
  ['a removed method', '  fill(byte: number): this\n', ''],
  ['a new required parameter', '  fill(byte: number): this', '  fill(byte: number, end: number): this'],
  ['another result', '  asBuffer(): Buffer', '  asBuffer(): Uint8Array'],
  ['a narrower union', " | 'hugepage'", ''],
])('the check finds %s', (_, from, to) => {
  expect(brokenLines(released, released.replace(from, to))).toHaveLength(1);
});

test("the released manual's programs still pass the type checker", async () => {
  const programs = textOf('released-programs.txt').split('----\n');
  expect(programs.length).toBeGreaterThan(20);
  const result = await typeCheck('released-programs', [...programs.entries()]);
  expect(result).toMatchObject({ stdout: '', code: 0 });
});
