// Replays one scenario of scripts/java/RecordNio.java. A step is a set-up, or
// [receiver, method, arguments, outcome, the state of each object involved, a hash of all contents].
import assert from 'node:assert';
import { ftruncateSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as nio from 'nio-native';

const ARRAYS = {
  byte: Uint8Array,
  char: Uint16Array,
  short: Int16Array,
  int: Int32Array,
  long: BigInt64Array,
  float: Float32Array,
  double: Float64Array,
};

const isBuffer = (value) => typeof value?.capacity === 'function';
const isObject = (value) => isBuffer(value) || value instanceof nio.FileChannel;

function stateOf(object) {
  if (object instanceof nio.FileChannel) return object.isOpen() ? [object.position(), object.size()] : [];
  let mark = -1;
  try {
    mark = object.duplicate().reset().position();
  } catch (error) {
    if (!(error instanceof nio.InvalidMarkError)) throw error;
  }
  const flags = +(object.order() === 'LITTLE_ENDIAN') + 2 * object.isReadOnly() + 4 * object.isDirect();
  return [object.position(), object.limit(), object.capacity(), mark, flags];
}

function settle(result) {
  if (result instanceof nio.MappedByteBuffer) {
    if (!result.isReadOnly() && result.capacity() > 0) result.put(result.capacity() - 1, 77);
    const text = `mapping ${result.capacity()} ${result.isReadOnly()} ${result.hashCode()}`;
    result.close();
    return text;
  }
  if (!(result instanceof nio.FileLock)) return result;
  if (result.position() % 4 !== 1) result.release();
  return `lock ${result.position()} ${result.isShared()} ${result.isValid()}`;
}

// The two departures that a recording meets. docs/coming-from-java.md gives the reasons.

/** Java grows the file for a read-only mapping past the end, which we refuse. */
function growAsJavaDid(channel, [mode, position, size]) {
  if (position + size <= channel.size()) return;
  assert.throws(() => channel.map(mode, position, size), { code: 'ERR_MAP_PAST_END' });
  ftruncateSync(channel.fd, position + size);
}

/** For a write to a read-only buffer that has a bad argument too, Java's choice of error depends on the class. */
function isOtherFaultOfTwo(written, result, expected) {
  const errors = [result?.error, expected?.error];
  const isArgumentError = (name) =>
    name === 'IllegalArgumentException' || name === 'IndexOutOfBoundsException';
  return written.isReadOnly?.() && errors.includes('ReadOnlyBufferException') && errors.some(isArgumentError);
}

export class Replay {
  pool = [];
  roots = [];
  files = [];

  /** With `sync`, a call that has a Sync twin is made through that. */
  constructor(
    readonly directory: string,
    readonly sync: boolean,
  ) {}

  /** Returns the first difference from Java, or undefined. */
  async run(steps) {
    try {
      for (const [index, step] of steps.entries()) {
        if (step.length < 6) this.setUp(step);
        else {
          const difference = await this.call(step);
          if (difference) return { index, step: JSON.stringify(step), ...difference };
        }
      }
    } finally {
      for (const object of this.pool) await object.close();
    }
  }

  setUp([kind, ...args]) {
    if (kind === 'file') {
      this.files.push(join(this.directory, `file${this.files.length}`));
      writeFileSync(this.files.at(-1), this.decode(args[0]));
    } else if (kind === 'channel') {
      this.pool.push(nio.FileChannel.openSync(this.files.at(-1), args[0]));
    } else if (kind === 'direct') {
      this.roots.push(nio.ByteBuffer.allocateDirect(args[0], { alignment: 64 }));
      this.pool.push(this.roots.at(-1));
    } else {
      const channel = nio.FileChannel.openSync(this.files.at(-1), 'r+');
      this.roots.push(channel.map(...args));
      this.pool.push(this.roots.at(-1));
      channel.closeSync();
    }
  }

  decode(value) {
    if (value === null) return undefined;
    if (typeof value !== 'object' || 'error' in value) return value;
    if (Array.isArray(value)) return value;
    if ('id' in value) return this.pool[value.id];
    if ('long' in value) return BigInt(value.long);
    if ('float' in value) return Number(value.float);
    const items = value.items.map((item) => this.decode(item));
    return value.array in ARRAYS ? ARRAYS[value.array].from(items) : items;
  }

  contents() {
    const buffers = [
      ...this.roots.map((root) => root.duplicate().clear()),
      ...this.files.map((file) => nio.ByteBuffer.wrap(readFileSync(file))),
    ];
    return buffers.reduce((hash, buffer) => (Math.imul(hash, 31) + buffer.hashCode()) | 0, 0);
  }

  async call([receiver, method, given, outcome, states, contents]) {
    const target = typeof receiver === 'string' ? nio[receiver] : this.pool[receiver];
    const args = given.map((value) => this.decode(value));
    if (outcome?.error === 'StringIndexOutOfBoundsException')
      outcome = { error: 'IndexOutOfBoundsException' };
    const name = this.sync && `${method}Sync` in target ? `${method}Sync` : method;
    let result;
    try {
      if (method === 'map' && args[0] === 'READ_ONLY' && !outcome.error) growAsJavaDid(target, args);
      result = await target[name](...args);
      if (target instanceof nio.FileChannel) result = settle(result);
    } catch (error) {
      result = { error: error.name.replace(/Error$/, 'Exception') };
    }
    if (isBuffer(result) && !this.pool.includes(result)) this.pool.push(result);
    if (typeof receiver === 'string' && isBuffer(result)) this.roots.push(result);

    const expected = this.decode(outcome);
    const same = isObject(expected)
      ? result === expected
      : isDeepStrictEqual(result, expected) ||
        isOtherFaultOfTwo(
          target instanceof nio.CharBuffer && method === 'read' ? args[0] : target,
          result,
          expected,
        );
    if (!same) return { result: result?.error ?? String(result) };
    const actualStates = [target, result, ...args.flat()]
      .filter((item) => isObject(item) || (method === 'get' && ArrayBuffer.isView(item)))
      .map((item) => (isObject(item) ? stateOf(item) : [...item]));
    if (
      !isDeepStrictEqual(
        actualStates,
        states.map((state) => [...this.decode(state)]),
      )
    )
      return {
        states: JSON.stringify(actualStates, (_, value) =>
          typeof value === 'bigint' ? String(value) : value,
        ),
      };
    if (this.contents() !== contents) return { contents: this.contents() };
  }
}
