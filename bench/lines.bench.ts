// SortedLines on 4 GiB of hashes with counts, and the same file as records with byte keys.
import { closeSync, openSync, readSync } from 'node:fs';
import { MappedFile, SortedIndex, SortedLines } from 'nio-native';
import { writeBlocks } from './support/data.js';
import { compare, megabytesPerSecond, nanosEach, type Contender } from './support/harness.js';
import { fromCallers, GIB, meanOf, oneByOne, randomRecords, synced } from './support/indexes.js';
import { scratchPath } from './support/peers.js';

const SIZE = 4 * GIB;
// Lines of one length, which SortedLines does not know, so that SortedIndex can search them too.
const LINE = Buffer.from('sha1/0000000000000000000000000000000000000000 seen 00000 times.\n');
const KEY_BYTES = 32;
const HEX = Buffer.from('0123456789abcdef');

const path = scratchPath('lines');
writeBlocks(path, SIZE, (block, position) => {
  const bytes = Buffer.from(block.buffer);
  if (position === 0) bytes.fill(LINE);
  for (let at = 0; at < bytes.length; at += LINE.length) {
    const number = (position + at) / LINE.length;
    const hash = number * 64 + (Math.imul(number, 0x9e3779b1) >>> 26);
    for (let digit = 0; digit < 8; digit++) bytes[at + 5 + digit] = HEX[(hash >>> (28 - 4 * digit)) & 15];
  }
});
using file = await MappedFile.open(synced(path));
await file.load();
const lines = new SortedLines(file);
const prefixes = randomRecords(30_000, SIZE / LINE.length).map((line) =>
  file.getString(line * LINE.length, KEY_BYTES),
);
const hashOf = (line: string | undefined): number => Number.parseInt(line?.slice(5, 13) ?? '', 16);

const fd = openSync(path, 'r');
const probe = Buffer.alloc(4 * LINE.length);

/** The first line that starts at or after `position`, from one read. */
function lineFrom(position: number): Buffer {
  const end = readSync(fd, probe, 0, probe.length, Math.max(position - 1, 0));
  const start = position === 0 ? 0 : probe.indexOf(10) + 1;
  return probe.subarray(start, start === end ? end : probe.indexOf(10, start));
}

function searchByReading(prefix: string): string {
  const wanted = Buffer.from(prefix);
  let low = 0;
  for (let high = SIZE; low < high;) {
    const middle = Math.floor((low + high) / 2);
    const line = lineFrom(middle);
    if (line.length > 0 && line.compare(wanted) < 0) low = middle + 1;
    else high = middle;
  }
  return lineFrom(low).toString();
}

const reading = {
  name: 'search by fs.readSync',
  atLeast: 5,
  run: oneByOne(prefixes, (prefix) => hashOf(searchByReading(prefix))),
};
const lookups: [string, Contender['run']][] = [
  ['getSync', oneByOne(prefixes, (prefix) => hashOf(lines.getSync(prefix)))],
  [
    'get, 256 at once',
    nanosEach(prefixes.length, () => fromCallers(256, prefixes, (prefix) => lines.get(prefix), hashOf)),
  ],
];
for (const [call, ours] of lookups)
  await compare({ work: `SortedLines ${call}, warm 4 GiB`, unit: 'ns', ours, peers: [reading], rounds: 3 });

const layout = { key: { bytes: KEY_BYTES }, stride: LINE.length };
const [plain, warmed] = [new SortedIndex(file, layout), new SortedIndex(file, layout)];
await warmed.warm();
const keys = Buffer.from(prefixes.join(''));
const batchOf = (index: SortedIndex): Contender['run'] =>
  nanosEach(prefixes.length, () => meanOf(index.lowerBoundsSync(keys)));
await compare({
  work: 'lowerBoundsSync after warm, 4 GiB with 32-byte keys that share a prefix',
  unit: 'ns',
  ours: batchOf(warmed),
  peers: [{ name: 'without warm', run: batchOf(plain) }],
});

const chunk = Buffer.alloc(1 << 20);
const scan = megabytesPerSecond(SIZE, () => {
  for (let position = 0; position < SIZE; position += chunk.length)
    readSync(fd, chunk, 0, chunk.length, position);
  return -1;
});
for (const index of [lines, plain]) {
  await compare({
    work: `${index.constructor.name} verify, warm 4 GiB`,
    unit: 'MB/s',
    ours: megabytesPerSecond(SIZE, () => index.verify()),
    peers: [{ name: 'reading it by fs.readSync', run: scan }],
    rounds: 3,
  });
}
closeSync(fd);
