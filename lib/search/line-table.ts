// The searches behind SortedLines. Prefixes arrive as bytes.
import { show } from '../arguments.js';
import { IOError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { MemoryHandle } from '../addon/handles.js';
import { FIRST_COLDNESS, LONG_LINE_AT, MAX_LINE_BYTES, NO_LINE } from '../addon/search-calls.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { afterArrayAccess } from '../memory/storage.js';
import { decodeString, encodeString } from '../text/strings.js';
import { spanOf } from '../mapped/file-accessors.js';
import type { MappedFile } from '../mapped/mapped-file.js';
import { KeyList, type BatchSearch } from './batcher.js';
import { CR, endOfLines, LF, readBytes, startOfLines } from './line-text.js';
import type { ProgressOptions } from './progress.js';
import { scan, type Scan } from './scan.js';
import { SearchedBytes } from './searched-bytes.js';

// What is copied for a line at first, before its length is known.
const USUAL_LINE_BYTES = 256;
const LARGEST_CHUNK = 64 << 10;

type Found = string | undefined;

export class LineTable implements BatchSearch<Found> {
  readonly mostKeys = 1024;
  readonly source: SearchedBytes;
  readonly #file: MappedFile;
  readonly #encoding: string;
  readonly #start: number;
  readonly #end: number;
  #coldness = FIRST_COLDNESS;
  #hasWarned = false;

  constructor(file: MappedFile, offset: number, encoding: string) {
    this.source = SearchedBytes.of(file);
    this.#file = file;
    this.#encoding = encoding;
    this.#start = startOfLines(file, offset);
    this.#end = endOfLines(file, this.#start);
    this.source.checkUncut(this.source.open());
    this.source.size = this.#end;
  }

  /** The position of the first line that is not below `prefix`. */
  lowerBound(prefix: Uint8Array): number {
    const position = this.#find(prefix);
    // Reading the line proves that the search stood on the file's own bytes.
    this.#wholeLinesAt(position, USUAL_LINE_BYTES);
    return position;
  }

  /** The lines that start with `prefix`, which nobody may change meanwhile. */
  *startingWith(prefix: Uint8Array): Generator<string, undefined, undefined> {
    let position = this.#find(prefix);
    for (let size = USUAL_LINE_BYTES; ; size = Math.min(4 * size, LARGEST_CHUNK)) {
      const chunk = this.#wholeLinesAt(position, size);
      if (chunk.length === 0) return;
      for (let start = 0, end; start < chunk.length; start = end + 1) {
        end = chunk.indexOf(LF, start);
        if (end < 0) end = chunk.length;
        const line = chunk.subarray(start, end > start && chunk[end - 1] === CR ? end - 1 : end);
        if (line.length > MAX_LINE_BYTES) throw this.#tooLong(position + start);
        if (!prefix.every((byte, at) => line[at] === byte)) return;
        yield this.#decode(line);
        this.source.open();
      }
      position += chunk.length;
    }
  }

  *search(lease: Lease, prefixes: KeyList, background: boolean): Steps<(Found | IOError)[]> {
    const answers = new Array<Found | IOError>(prefixes.ends.length).fill(undefined);
    let callers = answers.map((_, at) => at);
    // Lines that find no room are asked for again, now that their length is known.
    for (let asked = prefixes, room = callers.length * USUAL_LINE_BYTES; callers.length > 0;) {
      const lengths = new Float64Array(callers.length);
      const copies = Buffer.allocUnsafeSlow(room);
      const batch = [asked.bytes, Uint32Array.from(asked.ends), lengths, copies] as const;
      this.#coldness = yield addon().copyLines(...this.#text(lease), ...batch, this.#coldness, background);
      this.source.checkUncut(lease);
      let used = 0;
      let missing = 0;
      callers = callers.filter((caller, at) => {
        const length = lengths[at];
        if (length > copies.length - used) {
          missing += length;
          return true;
        }
        if (length >= 0) answers[caller] = this.#decode(copies.subarray(used, (used += length)));
        else if (length !== NO_LINE) answers[caller] = this.#refusal(length);
        return false;
      });
      asked = new KeyList();
      for (const caller of callers) asked.add(prefixes.at(caller));
      room = Math.min(missing, MAX_LINE_BYTES);
    }
    return answers;
  }

  *verify(options: ProgressOptions | undefined): Steps<number> {
    const bytes = this.#end - this.#start;
    const found = yield* this.source.retaining((lease) => {
      const step: Scan['step'] = (begin, end, background) =>
        addon().findLineDisorder(...this.#text(lease), begin, end, background);
      return scan(this.source, lease, { count: bytes, stride: 1, bytes, goOn: NO_LINE, step }, options);
    });
    if (found <= LONG_LINE_AT) throw this.#refusal(found);
    return found === NO_LINE ? -1 : this.#start + found;
  }

  #text(lease: Lease): [memory: MemoryHandle, start: number, size: number] {
    return [lease.memory?.handle as MemoryHandle, this.#start, this.#end - this.#start];
  }

  #find(prefix: Uint8Array): number {
    const lease = this.source.open();
    const found = addon().findLine(...this.#text(lease), prefix);
    lease.afterAccess();
    afterArrayAccess(prefix);
    if (found >= 0) return this.#start + found;
    this.source.checkUncut(lease);
    throw this.#refusal(found);
  }

  /**
   * A copy of about `size` bytes of whole lines, and at least one unless the text ends at `position`. A cut in a
   * page leaves zeros behind it and raises no fault, so all up to a byte that is not zero is the file's own.
   */
  #wholeLinesAt(position: number, size: number): Buffer {
    const lease = this.source.open();
    for (let wanted = size; ; wanted *= 4) {
      const end = Math.min(position + wanted, this.#end);
      const chunk = readBytes(this.#file, position, end);
      const whole = chunk.lastIndexOf(LF) + 1;
      if (whole > 0) return chunk.subarray(0, whole);
      const isTooLong = chunk.length > MAX_LINE_BYTES + 1;
      if (end === this.#end || isTooLong) this.source.checkUncut(lease);
      if (isTooLong) throw this.#tooLong(position);
      if (end === this.#end) return chunk;
    }
  }

  /** As in `getString`, malformed bytes become U+FFFD. They usually mean that the whole file has another encoding. */
  #decode(bytes: Buffer): string {
    const line = decodeString(bytes, this.#encoding);
    if (!this.#hasWarned && line.includes('\ufffd') && !bytes.equals(encodeString(line, this.#encoding))) {
      this.#hasWarned = true;
      const { name } = spanOf(this.#file).mapping.source;
      process.emitWarning(
        `The line ${show(line)} of ${name} is not valid ${this.#encoding}. If the file is in a one-byte encoding, ` +
          "open it with { encoding: 'latin1' }.",
        { code: 'NIO_MALFORMED_TEXT' },
      );
    }
    return line;
  }

  #refusal(result: number): IOError {
    return this.#tooLong(this.#start + LONG_LINE_AT - result);
  }

  #tooLong(position: number): IOError {
    const { name, path } = spanOf(this.#file).mapping.source;
    return new IOError(
      `The line at position ${position} of ${name} has more than the ${MAX_LINE_BYTES} bytes that can be searched`,
      { code: 'ERR_LINE_TOO_LONG', path },
    );
  }
}
