// The model of one file, whatever its path: the bytes that it has, or may have while changes are under way.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

export const PAGE = Number(execFileSync('getconf', ['PAGESIZE']));
export const pageStart = (position) => position - (position % PAGE);
export const pageEnd = (position) => pageStart(position + PAGE - 1);

const MOST_CHANGES_AT_ONCE = 3;

/** One state of a file. `bytes` goes on past `size` with what was cut off, by which a lookup may still answer. */
export class Version {
  constructor(bytes, size = bytes.length) {
    this.bytes = bytes;
    this.size = size;
  }

  get content() {
    return this.bytes.subarray(0, this.size);
  }

  cut(size) {
    return size < this.size ? new Version(this.bytes, size) : this;
  }

  grown(size) {
    return size > this.size ? this.written(this.size, Buffer.alloc(size - this.size)) : this;
  }

  written(position, data) {
    const end = position + data.length;
    const bytes = Buffer.concat([this.bytes.subarray(0, position), data, this.bytes.subarray(end)]);
    return new Version(bytes, Math.max(this.size, end));
  }
}

export const leastSize = (versions) => Math.min(...versions.map(({ size }) => size));
export const mostSize = (versions) => Math.max(...versions.map(({ size }) => size));

/** The bytes from `start` to `end`, or undefined if the versions disagree about them. */
export function agreedBytes(versions, start, end) {
  const [first, ...rest] = new Set(versions.map(({ bytes }) => bytes).filter(({ length }) => length >= end));
  const agree = rest.every((bytes) => bytes.compare(first, start, end, start, end) === 0);
  return agree ? first?.subarray(start, end) : undefined;
}

export class Inode {
  /** The calls under way, which are told of each change. */
  calls = new Set();
  /** Aborted lookups, which a thread may still finish. Each is told of changes up to the first that cuts into it. */
  abortedCalls = new Set();
  /** Counts the starts and the ends of changes. */
  clock = 0;
  /** Who is changing the file now. The changes of one actor take effect in order. */
  changer;
  /** Whether its pages have been evicted, and the model has not read them since. */
  isCold = false;
  /** Such a write need not change the modification time. */
  isWrittenThroughMapping = false;
  #changes = [];
  #quiet;
  #onQuiet;

  /** The model keeps a descriptor of its own, by which it and the peer reach the file under any name or none. */
  constructor(path, format) {
    this.format = format;
    this.fd = fs.openSync(path, 'r');
    this.number = fs.fstatSync(this.fd).ino;
    this.path = `/proc/${process.pid}/fd/${this.fd}`;
    this.now = new Version(this.#read());
    /** The versions that it may be in at this moment, and all that it may ever have been in. */
    this.possible = [this.now];
    this.history = [this.now];
  }

  get isQuiet() {
    return this.changer === undefined;
  }

  /** Waits until no change is under way, or only a few by `actor`. */
  async quiet(actor) {
    if (this.changer !== actor || this.#changes.length >= MOST_CHANGES_AT_ONCE) await this.#quiet;
  }

  /** Announces a change. Call the result when it is over, with 'applied', 'refused' or 'unknown'. */
  change(actor, apply) {
    if (this.isQuiet) this.#quiet = new Promise((resolve) => (this.#onQuiet = resolve));
    this.changer = actor;
    this.clock++;
    const change = { apply };
    this.#changes.push(change);
    const added = this.possible.map(apply).filter((version) => !this.possible.includes(version));
    this.possible = [...this.possible, ...added];
    this.history.push(...added);
    for (const call of new Set([...this.calls, ...this.abortedCalls])) call.meet(added);
    for (const call of this.abortedCalls) if (call.end > leastSize(added)) this.abortedCalls.delete(call);
    return (outcome) => {
      change.outcome = outcome;
      this.clock++;
      if (this.#changes.every((each) => each.outcome !== undefined)) this.#settle();
    };
  }

  checkSize() {
    const { size } = fs.fstatSync(this.fd);
    if (size < leastSize(this.possible) || size > mostSize(this.possible))
      throw new Error(`A file has the wrong size\n${size}, and not ${this.possible.map((it) => it.size)}`);
  }

  checkContent(expected = [this.now]) {
    const content = this.#read();
    const found = expected.find((version) => version.content.equals(content));
    if (found) return found;
    const at = content.findIndex((byte, position) => byte !== expected[0].content[position]);
    const sizes = `it has ${content.length} bytes, and should have ${expected.map(({ size }) => size)}`;
    throw new Error(`A file has the wrong content\n${sizes}; the first wrong byte is at ${at}`);
  }

  close() {
    fs.closeSync(this.fd);
  }

  #settle() {
    let expected = [this.now];
    for (const { apply, outcome } of this.#changes.splice(0)) {
      if (outcome === 'applied') expected = expected.map(apply);
      else if (outcome === 'unknown') expected = [...expected, ...expected.map(apply)];
    }
    this.now = this.checkContent(expected);
    this.possible = [this.now];
    this.changer = undefined;
    this.#onQuiet();
  }

  #read() {
    this.isCold = false;
    const bytes = Buffer.allocUnsafe(fs.fstatSync(this.fd).size);
    return bytes.subarray(0, bytes.length && fs.readSync(this.fd, bytes, 0, bytes.length, 0));
  }
}
