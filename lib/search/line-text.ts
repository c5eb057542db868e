// What a text file holds beside its lines, and the encodings in which lines can be searched.
import { checkString, illegalArgument } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import type { MappedFile } from '../mapped/mapped-file.js';

const LF = 0x0a;
const CR = 0x0d;
export const UTF8_MARK = Buffer.of(0xef, 0xbb, 0xbf);
const SAMPLE_BYTES = 4096;
const ENCODINGS = ['utf8', 'utf-8', 'latin1', 'iso-8859-1', 'binary', 'ascii', 'us-ascii'];
const CONVERT = 'convert it with `iconv -f UTF-16 -t UTF-8`, then sort it with `LC_ALL=C sort`';

export function checkEncoding(encoding: unknown): string {
  const name = checkString('encoding', encoding).toLowerCase();
  if (ENCODINGS.includes(name)) return name;
  if (/^(utf-?16|ucs-?2)/.test(name))
    throw new IllegalArgumentError(`UTF-16 text cannot be searched: ${CONVERT}`);
  throw illegalArgument('encoding', `one of ${ENCODINGS.join(', ')}`, encoding);
}

/** A copy of part of a file. */
function readBytes(file: MappedFile, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  file.get(start, bytes);
  return bytes;
}

/** Where the lines start: at `offset`, or after a byte-order mark there. Refuses text whose lines it cannot tell apart. */
export function startOfLines(file: MappedFile, offset: number, end: number): number {
  const sampleAt = (start: number): Buffer => readBytes(file, start, Math.min(start + SAMPLE_BYTES, end));
  const sample = sampleAt(offset);
  // A header that is skipped may be anything, but a mark in it still tells the encoding.
  if (isUtf16(sample) || (offset > 0 && hasUtf16Mark(sampleAt(0))))
    throw new IllegalArgumentError(`The file is UTF-16 text, which cannot be searched: ${CONVERT}`);
  if (!sample.includes(LF) && sample.subarray(0, -1).includes(CR))
    throw new IllegalArgumentError("The file's lines end in CR alone: convert it with `tr '\\r' '\\n'`");
  return sample.subarray(0, UTF8_MARK.length).equals(UTF8_MARK) ? offset + UTF8_MARK.length : offset;
}

/** The whole lines among the first few bytes from `start` on, with one character for each byte. */
export function firstLines(file: MappedFile, start: number, end: number): string[] {
  return readBytes(file, start, Math.min(start + SAMPLE_BYTES, end))
    .toString('latin1')
    .split('\n')
    .slice(0, -1);
}

function hasUtf16Mark(sample: Buffer): boolean {
  return (sample[0] === 0xff && sample[1] === 0xfe) || (sample[0] === 0xfe && sample[1] === 0xff);
}

/** Without a mark, UTF-16 shows in a zero byte beside each ASCII character, the line ends among them. */
function isUtf16(sample: Buffer): boolean {
  if (hasUtf16Mark(sample)) return true;
  return [0, 1].some((high) => {
    let ascii = 0;
    let lineEnds = 0;
    for (let at = 0; at + 1 < sample.length; at += 2) {
      const low = sample[at + 1 - high];
      if (sample[at + high] !== 0 || low === 0) continue;
      ascii++;
      if (low === LF) lineEnds++;
    }
    // In text with zeros as separators, some LF bytes stand on their own.
    const allLineFeeds = sample.reduce((count, byte) => count + Number(byte === LF), 0);
    return (ascii > 1 && ascii === sample.length >> 1) || (lineEnds > 1 && lineEnds > 0.9 * allLineFeeds);
  });
}

/** Where the last line that is not blank ends, with its line end, among the first `size` bytes. */
export function endOfLines(file: MappedFile, start: number, size: number): number {
  if (
    size > start &&
    size < file.size() &&
    file.get(size - 1) !== LF &&
    ![LF, CR, 0].includes(file.get(size))
  )
    throw new IllegalArgumentError(`end must lie between two lines, and ${size} lies in the middle of one`);
  // The end of the line that is being looked at, and the byte after the one that is.
  let end = size;
  let next = LF;
  for (let to = size; to > start; to -= SAMPLE_BYTES) {
    const from = Math.max(start, to - SAMPLE_BYTES);
    const bytes = readBytes(file, from, to);
    for (let at = bytes.length - 1; at >= 0; next = bytes[at--]) {
      if (bytes[at] === LF) end = from + at + 1;
      else if (bytes[at] !== CR || next !== LF) return end;
    }
  }
  return start;
}
