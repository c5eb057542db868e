// A file that is not in the order that it is searched by gives one warning, which names what would fit.
import { truncateSync } from 'node:fs';
import { ByteBuffer, MappedFile, SortedIndex, SortedLines } from 'nio-native';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Random } from '../../scripts/random.js';
import { fileOf } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

let warnings: string[];
beforeEach(() => {
  warnings = [];
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation((message, { code }) => {
    warnings.push(`${code} ${message}`);
  });
  return () => warn.mockRestore();
});

function open(content) {
  const file = MappedFile.openSync(fileOf(Buffer.from(content)));
  onTestFinished(() => file.close());
  return file;
}

const random = new Random(3);
const words = [
  ...new Set(
    random.many(5000, () => random.many(1 + random.below(6), () => random.pick([...'abcde'])).join('')),
  ),
].sort();
const capitalized = words.map((word, at) => (at % 3 === 0 ? word.toUpperCase() : word));
const text = (lines) => `${lines.join('\n')}\n`;
const size = text(words).length;

const TEXTS = [
  ['a separator', text(words.map((word) => `${word}|1`)), {}, /with \{ separator: '\|' \}/],
  ['numbers', text(words.map((_, at) => `${at * 7},x`)), { separator: ',' }, /with \{ compare: 'numeric' \}/],
  ['no case', text(capitalized), {}, /with \{ compare: 'ignoreCase' \}/],
  ['two options', text(capitalized.map((word) => `${word}|1`)), {}, /separator: '\|', compare: 'ignoreCase'/],
  ['a header', text(['word', ...words]), {}, /\{ offset: 5 \}, which leaves out a header/],
  [
    'a footer',
    text([...words, '(9 rows)']),
    {},
    new RegExp(`\\{ end: ${size} \\}, which leaves out a footer`),
  ],
  ['zeros', text(words) + '\0'.repeat(5000), {}, new RegExp(`ends in zeros.*end: ${size}`)],
  ['a moved mark', text([...words, '\ufeffcab']), {}, /moved a byte-order mark/],
  [
    'a mark that is 0',
    text(['\ufeff500', ...words.map((_, at) => at + 1)]),
    { compare: 'numeric' },
    /byte-order mark/,
  ],
  ['no order', text(words.map((word) => [...word].reverse().join(''))), {}, /no order.*LC_ALL=C sort/],
];

function records(keyOf, write = 'writeUInt32BE', count = 5000) {
  const bytes = Buffer.alloc(8 * count, 1);
  for (let at = 0; at < count; at++) bytes[write](keyOf(at), 8 * at);
  return bytes;
}
const ascending = records((at) => 10 + 7 * at);

const RECORDS = [
  ['the other byte order', records((at) => 7 * at, 'writeUInt32LE'), /with \{ order: 'LITTLE_ENDIAN' \}/],
  ['a sign', records((at) => 7 * at - 9000, 'writeInt32BE'), /with \{ key: 'int32' \}/],
  [
    'a header',
    Buffer.concat([Buffer.from('INDEX v1'), ascending]),
    /\{ offset: 8 \}, which leaves out a header/,
  ],
  [
    'a footer',
    Buffer.concat([ascending, Buffer.from('\0\0\0\tdone')]),
    /\{ count: 5000 \}, which leaves out a footer/,
  ],
  ['zeros', Buffer.concat([ascending, Buffer.alloc(2 ** 20)]), /ends in zeros/],
  ['no order', records(() => random.below(1e9)), /sortRecords/],
];

const WAYS = {
  warm: (index) => index.warm(),
  get: async (index, keys) => {
    for (const key of keys) await index.get(key);
  },
  'gets made together': (index, keys) => Promise.all(keys.map((key) => index.get(key))),
  floorSync: (index, keys) => keys.map((key) => index.floorSync(key)),
  range: (index) => index.range().toArray(),
};

describe.each(Object.keys(WAYS))('%s', (way) => {
  const expectOneWarning = async (index, keys, cause) => {
    expect(await index.verify()).toBeGreaterThan(0);
    expect(warnings).toEqual([]);
    await WAYS[way](index, keys);
    expect(warnings).toEqual([expect.stringMatching(cause)]);
    expect(warnings[0]).toMatch(/^NIO_UNSORTED .*nio-test.* the key .+ follows the key /);
    await index.warm();
    expect(warnings).toHaveLength(1);
  };

  test.each(TEXTS)('on text with %s', (_, content, options, cause) => {
    const keys = words
      .filter((__, at) => at % 9 === 0)
      .map((word, at) => (options.compare ? at + 0.5 : `${word}f`));
    return expectOneWarning(new SortedLines(open(content), options), keys, cause);
  });

  test.each(RECORDS)('on records with %s', (_, content, cause) => {
    const keys = Array.from({ length: 100 }, (__, at) => 351 * at + 1);
    return expectOneWarning(new SortedIndex(open(content), { key: 'uint32', stride: 8 }), keys, cause);
  });

  test('says nothing of a file that is in order', async () => {
    await WAYS[way](new SortedLines(open(`\ufeff${text(words)}\n\n`)), ['', 'ab', 'abf', 'z']);
    await WAYS[way](new SortedIndex(open(ascending), { key: 'uint32', stride: 8 }), [0, 17, 18, 1e9]);
    expect(warnings).toEqual([]);
  });
});

test('the warning shows the two keys, and a range gives none that is out of its bounds', async () => {
  const lines = new SortedLines(open('b,1\nc,2\na,3\nd,4\n'), { separator: ',' });
  expect([...lines.rangeSync({ gte: 'b', limit: 9 })].filter((line) => line < 'b')).toEqual([]);
  await lines.warm();
  await new SortedIndex(ByteBuffer.wrap(Buffer.from('ba')), { key: { bytes: 1 } }).warm();
  expect(warnings).toEqual([
    expect.stringMatching(/the key 'a' at position 8 follows the key '[bc]'/),
    expect.stringContaining('the key 0x61 of record 1 follows the key 0x62 of record 0'),
  ]);
});

test.each([
  ['Bern,1\nNew York,2\nNew,3\nOslo,4\n', { separator: ',' }, /whole lines.*sort -s -t ',' -k1,1\.$/],
  ['a\nb\nc\n\nd\ne\nf\n', {}, /\d\. It has blank lines: remove them\.$/],
  ['name\n\na\nb\n', {}, /\d\. It seems to be in order with \{ offset: 6 \}/],
  ['b\na\nd\nc\n', {}, /no order.*LC_ALL=C sort\.$/],
  ['3\t\n2\t\n1\t\n', { separator: '\t', compare: 'numeric' }, /sort -s -t \$'\\t' -k1,1n\.$/],
  [`a\nb\n${'\0'.repeat(9)}`, {}, /the key '(\\x00){3}…' at.*ends in zeros/],
])('the cause is named in a file as small as %#', async (content, options, cause) => {
  await new SortedLines(open(content), options).warm();
  expect(warnings).toEqual([expect.stringMatching(cause)]);
});

test.each([
  ['a;1,5\nb;2\n', { separator: '\t' }, [/^NIO_KEY_MISMATCH .*\{ separator: ';' \}/]],
  ['a 1\nb 2\n', { separator: '\t' }, [/^NIO_KEY_MISMATCH .*\{ separator: ' ' \}/]],
  ['"1","a"\n"2","b"\n', { separator: ',', compare: 'numeric' }, [/^NIO_KEY_MISMATCH .*in quotes/]],
  ['"a",1\n"b",2\n', { separator: ',' }, []],
  ['a\nb;c\n', { separator: ',' }, []],
  ['a;b\nb;c,1\n', { separator: ',' }, []],
])('lines that are in order warn if no key could be found: %j', async (content, options, expected) => {
  await new SortedLines(open(content), options).warm();
  expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

test('records that are too large to copy are named by their numbers', async () => {
  const [path, stride] = [fileOf(Buffer.from('b')), 2 ** 31];
  truncateSync(path, 2 * stride);
  const file = MappedFile.openSync(path);
  onTestFinished(() => file.close());
  expect(new SortedIndex(file, { key: { bytes: 1 }, stride }).indexOf(Buffer.from('c'))).toBe(-1);
  expect(warnings).toEqual([expect.stringMatching(/record 1 follows record 0\. Check stride/)]);
});

test('a count that was given shrinks along with the header', async () => {
  await new SortedIndex(open('zabcde--'), { key: { bytes: 1 }, count: 6 }).warm();
  expect(warnings).toEqual([expect.stringContaining('{ offset: 1, count: 5 }')]);
});

test('a range notices a disorder between two of its pieces', () => {
  // Each of these records is a piece of its own.
  const stride = 40_000;
  const file = open([...'bcad'].map((key) => key.repeat(stride)).join(''));
  for (const options of [{}, { reverse: true }, { gte: Buffer.from('a') }]) {
    expect([...new SortedIndex(file, { key: { bytes: 1 }, stride }).rangeSync(options)]).toHaveLength(4);
    expect(warnings.splice(0)).toEqual([expect.stringContaining('the key 0x61 of record 2 follows')]);
  }
});

test('the disorder of one file is not laid on the next', async () => {
  const good = new SortedLines(open('a\nb\n'));
  // A last line with no line end is read twice, and the first result is dropped.
  expect(await new SortedLines(open('b\na')).range().toArray()).toEqual(['b', 'a']);
  expect(good.getSync('a')).toBe('a');
  expect(warnings).toHaveLength(1);
});

test('an abort does not lose the warning', async () => {
  const controller = new AbortController();
  // An array is searched between turns of the event loop, and so is each sample of records this large.
  const stride = 70_000;
  const bytes = Buffer.from([...'dcba'].map((key) => key.repeat(stride)).join(''));
  const index = new SortedIndex(ByteBuffer.wrap(bytes), { key: { bytes: 1 }, stride });
  const warmed = index.warm({ signal: controller.signal }).catch(() => undefined);
  setImmediate(() => controller.abort());
  await warmed;
  await index.warm();
  expect(warnings).toHaveLength(1);
});

test('lookups that meet a disorder while they hold all their threads still end', () =>
  scenario(`
    let warnings = 0;
    process.emitWarning = () => warnings++;
    fs.writeFileSync(path, 'd\\nc\\nb\\na\\n');
    // A private mapping is always read on the pool.
    const all = Array.from({ length: 8 }, () => new nio.SortedLines(MappedFile.openSync(path, { mode: 'PRIVATE' })));
    assert.deepEqual(await Promise.all(all.map((lines) => lines.get('bb'))), all.map(() => undefined));
    assert.equal(warnings, all.length);
  `));

test('an index that ends inside a record warns when it is made, and fails verify', async () => {
  const file = open(ascending.subarray(0, 8 * 100 + 6));
  expect(await new SortedIndex(file, { key: 'uint32', stride: 8, count: 100 }).verify()).toBe(-1);
  expect(warnings).toEqual([]);
  const index = new SortedIndex(file, { key: 'uint32', stride: 8 });
  expect(warnings).toEqual([expect.stringMatching(/^NIO_PARTIAL_RECORD .* ends 6 bytes into a record of 8/)]);
  expect(await index.verify()).toBe(100);
});
