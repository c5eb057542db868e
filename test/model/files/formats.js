// What the files hold. A format makes sorted content, and reads any content back as items with a key and a value.
import { seededRandom } from '../runner/random.js';

function records({ layout, firstKey, read, write }) {
  const { stride, keyOffset } = layout;
  const keyAt = (bytes, start) => bytes[read](start + keyOffset);
  const startsIn = (bytes) =>
    Array.from({ length: Math.floor(bytes.length / stride) }, (_, at) => at * stride);
  const reordered = (bytes, starts) =>
    Buffer.concat([
      ...starts.map((start) => bytes.subarray(start, start + stride)),
      bytes.subarray(starts.length * stride),
    ]);
  return {
    layout,
    index: (nio, source) => new nio.SortedIndex(source, layout),
    parse: (bytes) =>
      startsIn(bytes).map((start) => ({ key: keyAt(bytes, start), start, end: start + stride })),
    /** What `verify` calls the item that starts at `start`. */
    numberOf: (start) => start / stride,
    lowestKey: firstKey - 1,
    keyAfter: (key) => key + 1,
    /** `length` bytes that go on where `bytes` end. Some keys repeat, and some are left out. */
    continuation(bytes, length, seed) {
      const random = seededRandom(seed);
      const partial = bytes.length % stride;
      let key = bytes.length < stride ? firstKey : keyAt(bytes, bytes.length - partial - stride) % 2 ** 30;
      const more = Buffer.alloc(partial + length + stride, `record of seed ${seed}.`);
      for (let start = 0; start < partial + length; start += stride) {
        more[write]((key += random.integer(0, 3)), start + keyOffset);
        more.writeUInt16BE(random.integer(0, 0xffff), start + stride - 2);
      }
      return more.subarray(partial, partial + length);
    },
    sorted: (bytes) =>
      reordered(
        bytes,
        startsIn(bytes).sort((a, b) => keyAt(bytes, a) - keyAt(bytes, b)),
      ),
    reversed: (bytes) => reordered(bytes, startsIn(bytes).reverse()),
  };
}

const lines = {
  index: (nio, file) => new nio.SortedLines(file, { separator: ',' }),
  parse: (bytes) =>
    Array.from(bytes.toString('latin1').matchAll(/([^,\n]*)[^\n]*/g))
      .filter(([line]) => line !== '')
      .map(({ 0: line, 1: key, index }) => ({ key, start: index, end: index + line.length })),
  numberOf: (start) => start,
  lowestKey: 'a',
  keyAfter: (key) => `${key}0`,
  continuation(bytes, length, seed) {
    const random = seededRandom(seed);
    const tail = bytes.toString('latin1', Math.max(0, bytes.length - 300));
    let key = Number(tail.match(/(?<=k)\d{6}/g)?.at(-1) ?? 0);
    let text = tail === '' || tail.endsWith('\n') ? '' : 'rest\n';
    while (text.length < length) {
      key += random.integer(1, 3);
      const line = `k${String(key).padStart(6, '0')},${seed}${'x'.repeat(random.integer(20, 120))}`;
      // Lines with one key are in order as whole lines too, for a package that knows no separator.
      text += random.chance(0.2) ? `${line}\n${line}y\n` : `${line}\n`;
    }
    return Buffer.from(text.slice(0, length), 'latin1');
  },
};

// These keys are negative, so the zeros that a growth adds keep the file in order.
const signed = records({
  layout: { key: 'int32', stride: 40, keyOffset: 0, order: 'BIG_ENDIAN' },
  firstKey: -100_000,
  read: 'readInt32BE',
  write: 'writeInt32BE',
});
const unsigned = records({
  layout: { key: 'uint32', stride: 100, keyOffset: 4, order: 'LITTLE_ENDIAN' },
  firstKey: 10,
  read: 'readUInt32LE',
  write: 'writeUInt32LE',
});

/** The format of each path. The draft is written in reverse order, as an input for sorts. */
export const FORMATS = { signed, draft: signed, unsigned, lines };
