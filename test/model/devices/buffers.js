// The bytes that programs send, and the kinds of buffer that calls are given.
import { seededRandom } from '../runner/random.js';
import { expect } from './expect.js';

export const DELIMITERS = ['\n', '\r\n', '--END--'];

// More than a FIFO or a terminal holds.
export const FLOOD = 80_000;
const MARGIN = 8;
const BLANK = 0xa5;

// It has every byte value, so a terminal that is not raw changes it.
const NOISE = Buffer.alloc(4 * FLOOD);
const noiseRandom = seededRandom('noise');
for (let at = 0; at < NOISE.length; at++) NOISE[at] = noiseRandom.integer(0, 255);
for (let at = 0; at < NOISE.length; at += noiseRandom.integer(8, 60))
  NOISE.write(noiseRandom.oneOf(DELIMITERS), at);
const BLANKS = Buffer.alloc(FLOOD + 2 * MARGIN, BLANK);

/** Hands out the noise piece by piece. */
export class Noise {
  #at = 0;

  next(size) {
    if (this.#at + size > NOISE.length) this.#at %= 251;
    return NOISE.subarray(this.#at, (this.#at += size));
  }

  /** The size of a piece that ends with the first byte of `delimiter`. */
  sizeInto(delimiter) {
    return NOISE.subarray(this.#at).indexOf(delimiter) + 1;
  }
}

const SIZES = [
  { weight: 1, range: [0, 0] },
  { weight: 15, range: [1, 4] },
  { weight: 50, range: [5, 100] },
  { weight: 20, range: [100, 5000] },
  { weight: 3, range: [4095, 4097] },
  { weight: 5, range: [20_000, FLOOD] },
];
export const pickSize = (random) => random.integer(...random.weighted(SIZES).range);

export const pickBuffer = (random) => ({
  size: pickSize(random),
  buffer: random.oneOf(['array', 'heap', 'direct']),
});

/** The source or destination of one call: `size` bytes between two margins that the call must leave alone. */
export class CallBuffer {
  #size;
  #array;

  constructor({ ByteBuffer }, { buffer: kind, size }, content) {
    const array = Buffer.allocUnsafe(size + 2 * MARGIN).fill(BLANK);
    if (content) array.set(content, MARGIN);
    this.#size = size;
    this.#array = array;
    if (kind === 'array') {
      this.argument = array.subarray(MARGIN, MARGIN + size);
      return;
    }
    this.byteBuffer = ByteBuffer[kind === 'direct' ? 'allocateDirect' : 'allocate'](array.length);
    this.argument = this.byteBuffer.put(array).position(MARGIN);
    this.argument.limit(MARGIN + size);
  }

  expectMoved(count) {
    const moved = this.byteBuffer ? this.byteBuffer.position() - MARGIN : count;
    const isRight = count >= 0 && count <= this.#size && moved === count;
    expect(isRight, "A call's count does not fit its buffer", { count, moved, size: this.#size });
  }

  /** The `count` bytes that a read has brought. */
  received(count) {
    this.expectMoved(count);
    const array = this.#array;
    this.byteBuffer?.clear().get(array);
    const untouched = [array.subarray(0, MARGIN), array.subarray(MARGIN + count)];
    const isBlank = (part) => part.equals(BLANKS.subarray(0, part.length));
    expect(untouched.every(isBlank), 'A read has changed bytes beyond its count', { count });
    return array.subarray(MARGIN, MARGIN + count);
  }

  /** Uses the buffer for something else, as a caller may once the call has settled. */
  reuse() {
    this.byteBuffer?.clear().put(BLANKS.subarray(0, this.#array.length));
    this.#array.fill(BLANK);
    if (this.byteBuffer?.isDirect()) this.byteBuffer.close();
  }
}
