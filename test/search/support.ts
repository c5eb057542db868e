import fc from 'fast-check';
import { ByteBuffer, MappedFile } from 'nio-native';
import { isEmulated, needsDisk } from '../support/machine.js';

export const byNumber = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

export const numbers = (key, width, put, Keys, values) => ({
  name: key,
  key,
  width,
  values,
  compare: byNumber,
  put: (buffer, at, value) => buffer[put](at, value),
  pack: (keys) => Keys.from(keys),
});

/** Keys that are alike but for the bytes at `varying`. */
const bytesOf = (name, width, varying: number[]) => ({
  name,
  key: { bytes: width },
  width,
  values: fc.tuple(...varying.map(() => fc.constantFrom(0, 1, 127, 128, 255))).map((bytes) => {
    const key = Buffer.alloc(width, 'x');
    varying.forEach((at, index) => (key[at] = bytes[index]));
    return key;
  }),
  compare: Buffer.compare,
  put: (buffer, at, value) => buffer.put(at, value),
  pack: (keys) => Buffer.concat(keys),
});

export const FORMATS = [
  numbers('int32', 4, 'putInt', Int32Array, fc.integer()),
  numbers('uint32', 4, 'putInt', Uint32Array, fc.integer({ min: 0, max: 2 ** 32 - 1 })),
  numbers('int64', 8, 'putLong', BigInt64Array, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  numbers('uint64', 8, 'putLong', BigUint64Array, fc.bigInt(0n, 2n ** 64n - 1n)),
  numbers(
    'float64',
    8,
    'putDouble',
    Float64Array,
    fc.oneof(fc.double({ noNaN: true }), fc.constantFrom(0, -0)),
  ),
  bytesOf('3 bytes', 3, [0, 1, 2]),
  bytesOf('8 bytes', 8, [0, 1, 2, 3, 4, 5, 6, 7]),
  bytesOf('20 bytes', 20, [0, 7, 8, 19]),
  bytesOf('bytes with one long prefix', 60, [45, 46, 59]),
  bytesOf('bytes with several long prefixes', 60, [0, 58, 59]),
  bytesOf('bytes that differ far past what a directory keeps', 400, [0, 398, 399]),
];

/** The bytes of records with these keys. The rest of each record shows its number. */
export function recordsOf(format, keys, { offset, stride, keyOffset, order }) {
  const bytes = Buffer.alloc(offset + keys.length * stride, 0xa5);
  const buffer = ByteBuffer.wrap(bytes).order(order);
  keys.forEach((key, record) => {
    const start = offset + record * stride;
    bytes.fill(record & 255, start, start + stride);
    format.put(buffer, start + keyOffset, key);
  });
  return bytes;
}

/** Records of two little-endian int64: the key, which is 2, 4, 6 and so on, and the record's number. */
export function evenRecords(count: number) {
  return BigInt64Array.from({ length: 2 * count }, (_, at) => BigInt(at % 2 === 0 ? at + 2 : at >> 1));
}

export const EVEN_LAYOUT = { key: 'int64', stride: 16, order: 'LITTLE_ENDIAN' } as const;

/** For the start of a scenario. */
export const EVEN_RECORDS = `
  const evenRecords = ${evenRecords.toString()};
  const EVEN_LAYOUT = ${JSON.stringify(EVEN_LAYOUT)};
  const openEven = (count) => {
    fs.writeFileSync(path, evenRecords(count));
    const file = MappedFile.openSync(path);
    return [file, new SortedIndex(file, EVEN_LAYOUT)];
  };
  const numberOf = (record) => record && Number(record.readBigInt64LE(8));
`;

/** Counts the addon's jobs on the thread pool. */
export const JOBS = `
  const jobs = { made: 0, most: 0, running: new Set() };
  (await import('node:async_hooks')).createHook({
    init(id, type) {
      if (type !== 'nio-native') return;
      jobs.made++;
      jobs.most = Math.max(jobs.most, jobs.running.add(id).size);
    },
    before: (id) => jobs.running.delete(id),
  }).enable();
`;

/** What a scenario with {@link COLD} needs. */
export function needsColdPages(context) {
  needsDisk(context);
  context.skip(isEmulated, 'the emulator does not pass advice on');
  using node = MappedFile.openSync(process.execPath);
  try {
    node.lockPagesSync();
  } catch (error) {
    context.skip(
      `Node's own code cannot be locked in memory, and its disk faults would count: ${error.code}`,
    );
  }
}

export const COLD = `
  const { execFileSync } = await import('node:child_process');
  // A cold page of Node's own code would count as a fault too, so all code is locked. The first call loads the addon.
  MappedFile.openSync(process.execPath).close();
  const programs = fs.readFileSync('/proc/self/maps', 'utf8').match(/(?<= r-xp [^/\\n]*)\\/.*/g);
  globalThis.lockedCode = programs.filter((name) => fs.existsSync(name)).map((name) => MappedFile.openSync(name));
  for (const program of lockedCode) program.lockPagesSync();
  // Pages that are still being read ahead cannot be dropped yet.
  const evict = (file) => {
    execFileSync('sync', [path]);
    for (let round = 0; round === 0 || (round < 20 && file.isLoaded(0, 1)); round++) {
      file.advise('dontneed');
      execFileSync('dd', ['if=' + path, 'iflag=nocache', 'count=0', 'status=none']);
    }
    assert(!file.isLoaded(0, 1));
  };
  const pagesInMemory = (file) => {
    let pages = 0;
    for (let at = 0; at < file.size(); at += 4096) pages += file.isLoaded(at, 1);
    return pages;
  };
  const faultsOnLoop = () => Number(fs.readFileSync('/proc/thread-self/stat', 'latin1').split(') ')[1].split(' ')[9]);
`;
