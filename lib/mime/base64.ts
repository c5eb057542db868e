// Base64 of RFC 2045, section 6.8. Node converts whole groups; this adds lines, stray bytes and cut groups.
import {
  checkLineLength,
  Codec,
  CR,
  describe,
  EQUALS,
  indexTable,
  LF,
  NOTHING,
  SPACE,
  TAB,
} from './codec.js';

const VALUES = indexTable('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
// Below this, calling Node costs more than it saves.
const BULK_BYTES = 256;

export class Base64Encoder extends Codec {
  readonly #lineLength: number;
  readonly #group = Buffer.alloc(3);
  #held = 0;
  #column = 0;

  constructor(lineLength: number | undefined) {
    super();
    this.#lineLength = Math.floor(checkLineLength(lineLength) / 4) * 4;
  }

  update(input: Buffer): Buffer {
    let start = 0;
    let text = '';
    if (this.#held > 0) {
      while (this.#held < 3 && start < input.length) this.#group[this.#held++] = input[start++];
      if (this.#held < 3) return NOTHING;
      text = this.#group.toString('base64');
    }
    this.#held = (input.length - start) % 3;
    const end = input.length - this.#held;
    for (let index = 0; index < this.#held; index++) this.#group[index] = input[end + index];
    return this.#wrap(text, input.toString('base64', start, end));
  }

  finish(): Buffer {
    return this.#wrap('', this.#group.toString('base64', 0, this.#held));
  }

  // Writes the text at the end of the output, then moves each line to the front and puts a line break after it.
  #wrap(head: string, body: string): Buffer {
    const lineLength = this.#lineLength;
    const length = head.length + body.length;
    if (length === 0) return NOTHING;
    const breaks = Math.max(Math.ceil((this.#column + length) / lineLength) - 1, 0);
    const size = length + 2 * breaks;
    const output = this.room(size);
    let from = 2 * breaks;
    output.write(body, from + output.write(head, from, 'latin1'), 'latin1');
    let column = this.#column;
    for (let to = 0; to < from; column = 0) {
      const count = (lineLength - column) | 0;
      output.copyWithin(to, from, from + count);
      from += count;
      to += count;
      output[to++] = CR;
      output[to++] = LF;
    }
    this.#column = breaks === 0 ? column + length : size - from;
    return output.subarray(0, size);
  }
}

export class Base64Decoder extends Codec {
  readonly #strict: boolean;
  #offset = 0;
  // The characters of the current group, and their bits.
  #count = 0;
  #bits = 0;
  // For a strict decoder: whether padding has begun, and whether a second '=' is due.
  #padded = false;
  #paddingDue = false;
  #joined = NOTHING;

  constructor(strict: boolean) {
    super();
    this.#strict = strict;
  }

  update(input: Buffer): Buffer {
    const output = this.room(input.length + 3);
    let start = 0;
    let size = 0;
    if (input.length >= BULK_BYTES) {
      // Finish the group that the last input cut, then let Node decode the whole groups that follow.
      for (; this.#count > 0 && start < 8 && !this.failure; start++) {
        size = this.#decodeEach(input, start, start + 1, output, size);
      }
      if (this.#count === 0 && !this.#padded && !this.failure)
        [start, size] = this.#decodeLines(input, start, output, size);
    }
    if (!this.failure) size = this.#decodeEach(input, start, input.length, output, size);
    this.#offset += input.length;
    return output.subarray(0, size);
  }

  finish(): Buffer {
    if (this.#strict && (this.#count > 0 || this.#paddingDue)) {
      this.fail('Base64 ends in the middle of a group of four', this.#offset);
    }
    return NOTHING;
  }

  /**
   * Has Node decode the whole groups from `start`, and returns the new indexes of input and output.
   * If anything but line breaks lies among the groups, it returns the old indexes.
   */
  #decodeLines(input: Buffer, start: number, output: Buffer, size: number): [number, number] {
    const padding = input.indexOf(EQUALS, start);
    let end = padding < 0 ? input.length : padding;
    // Node would take these two for the URL alphabet.
    if (input.includes(0x2d, start) || input.includes(0x5f, start)) return [start, size];
    if (this.#joined.length < input.length) this.#joined = Buffer.alloc(input.length);
    let length = joinLines(this.#joined, input.copy(this.#joined, 0, start, end));
    // If the last group is cut, walk back through both to leave it out. An input byte that is not the last joined
    // byte is a line break that `joinLines` has removed.
    for (; length % 4 !== 0; end--) if (input[end - 1] === this.#joined[length - 1]) length--;
    // Node passes over what is not Base64, which shows as a shorter result.
    const count = output.write(this.#joined.toString('latin1', 0, length), size, 'base64');
    return count === (length / 4) * 3 ? [end, size + count] : [start, size];
  }

  // Each byte is put out as soon as its eight bits are there, so missing padding loses nothing.
  #decodeEach(input: Buffer, start: number, end: number, output: Buffer, size: number): number {
    const strict = this.#strict;
    let count = this.#count;
    let bits = this.#bits;
    for (let index = start; index < end; index++) {
      const byte = input[index];
      const value = VALUES[byte];
      if (strict && (value < 0 || this.#padded) && !this.#permits(byte, count, index)) break;
      if (value >= 0) {
        bits = (bits << 6) | value;
        if (count > 0) output[size++] = bits >> (6 - 2 * count);
        count = (count + 1) & 3;
      } else if (byte === EQUALS && count > 1) {
        count = 0;
      }
    }
    this.#count = count;
    this.#bits = bits & 0x3f;
    return size;
  }

  #permits(byte: number, count: number, index: number): boolean {
    if (byte === CR || byte === LF || byte === SPACE || byte === TAB) return true;
    if (byte === EQUALS && (count > 1 || this.#paddingDue)) {
      this.#padded = true;
      this.#paddingDue = count === 2;
      return true;
    }
    const place = this.#padded ? 'after the padding of Base64' : 'in Base64';
    this.fail(`Unexpected ${describe(byte)} ${place}`, this.#offset + index);
    return false;
  }
}

/**
 * Closes up the line breaks in the first `length` bytes, and returns how many bytes remain. It expects each
 * line to be as long as the last, and so may leave a break in.
 */
function joinLines(bytes: Buffer, length: number): number {
  let size = 0;
  let width = 0;
  for (let start = 0; start < length;) {
    let end = start + width;
    if (end >= length || (bytes[end] !== CR && bytes[end] !== LF)) {
      for (end = start; end < length && bytes[end] !== CR && bytes[end] !== LF;) end++;
      width = end - start;
    }
    bytes.copyWithin(size, start, end);
    size += end - start;
    for (start = end; start < length && (bytes[start] === CR || bytes[start] === LF);) start++;
  }
  return size;
}
