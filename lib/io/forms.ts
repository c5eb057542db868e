// Java's three `read` methods are one method here, and so are its three `write` methods. A subclass that
// overrides one form would therefore receive the calls of all, so its method is given the forms that it lacks.
import { checkBytes, checkRange, isCount, noOverload, show } from '../arguments.js';
import { afterArrayAccess, beforeCopyFrom } from '../memory/storage.js';
import { checkByte } from '../buffer/values.js';
import { IOError, UnsupportedOperationError, withBytesTransferred } from '../errors.js';

/** All of an array, or part of it. */
export type RangeArguments = [bytes: Uint8Array] | [bytes: Uint8Array, offset: number, length: number];

export type Method = (this: object, ...args: unknown[]) => unknown;
type Overridable = 'read' | 'write';
type RangeMethod<Result> = (this: object, bytes: Uint8Array, offset: number, length: number) => Result;

// A filter that drops bytes may come up empty many times; a source that always does would spin its caller.
const MAX_EMPTY_READS = 100_000;
// Deeper than any stack of filters, and well short of a stack overflow.
const MAX_NESTED_CALLS = 200;

/** Checks the `count` arguments of an array form, and returns the length of the range. */
export function checkedLength(count: number, bytes: unknown, offset: unknown, length: unknown): number {
  if (count !== 1 && count !== 3) throw noOverload(count);
  const size = checkBytes('bytes', bytes).length;
  if (count === 1) return size;
  checkRange(offset, length, size);
  return length as number;
}

/** Checks the arguments of an array form and has `move` do the work. An empty range gives 0 and no call. */
export function moveRange<Result>(
  stream: object,
  move: RangeMethod<Result>,
  count: number,
  bytes: unknown,
  offset: unknown,
  length: unknown,
): Result | 0 {
  const size = checkedLength(count, bytes, offset, length);
  if (size === 0) return 0;
  const start = count === 1 ? 0 : (offset as number);
  // Before as well as after, so that no stream passes on the stand-in bytes of a truncated mapping.
  beforeCopyFrom(bytes as Uint8Array, start, size);
  const result = move.call(stream, bytes as Uint8Array, start, size);
  afterArrayAccess(bytes as Uint8Array);
  return result;
}

function brokenContract(stream: object, result: unknown, expected: string): IOError {
  return new IOError(`${stream.constructor.name}.read returned ${show(result)} instead of ${expected}`);
}

function callForByte(stream: object, read: Method): number {
  const byte = read.call(stream);
  if (byte === -1 || isCount(byte, 0xff)) return byte;
  throw brokenContract(stream, byte, 'a byte from 0 to 255, or -1');
}

/** The array form of a one-byte `read`. */
export function readingEachByte(read: Method): RangeMethod<number> {
  return function (bytes, offset, length) {
    let count = 0;
    try {
      for (let byte; count < length && (byte = callForByte(this, read)) >= 0; count++) {
        bytes[offset + count] = byte;
      }
    } catch (error) {
      throw withBytesTransferred(error, count);
    }
    return count === 0 ? -1 : count;
  };
}

/** The array form of a one-byte `write`. */
export function writingEachByte(write: Method): RangeMethod<void> {
  return function (bytes, offset, length) {
    let count = 0;
    try {
      for (; count < length; count++) write.call(this, bytes[offset + count]);
    } catch (error) {
      throw withBytesTransferred(error, count);
    }
  };
}

/** Reads one byte with an array form. */
export function readThroughArray(stream: object, read: RangeMethod<number>): number {
  const one = new Uint8Array(1);
  return read.call(stream, one, 0, 1) < 0 ? -1 : one[0];
}

function withCheckedCount(read: Method): RangeMethod<number> {
  return function (bytes, offset, length) {
    let count: unknown = 0;
    for (let tries = 0; count === 0 && tries < MAX_EMPTY_READS; tries++) {
      count = callForRange(this, read, bytes, offset, length);
    }
    if (count === -1 || (isCount(count, length) && count > 0)) return count;
    throw brokenContract(this, count, `a count from 1 to ${length}, or -1`);
  };
}

// `length` counts neither a rest parameter nor those from the first default on, so the source is asked too.
function sourceOf(method: Method): string {
  return Function.prototype.toString.call(method).replace(/\/\*[^]*?\*\/|\/\/.*/g, '');
}

function takesEveryForm(method: Method): boolean {
  const source = sourceOf(method);
  return /^[^(=]*\([\w\s,$]*\.\.\./.test(source) || (method.length === 0 && /\barguments\b/.test(source));
}

function hasSecondParameter(method: Method): boolean {
  return method.length > 1 || /^[^(=]*\(\s*[\w$]+\s*,\s*[\w$]/.test(sourceOf(method));
}

/** Has `method` move a range. One that names no offset or no length may not know of it, and is given a view. */
function callForRange(
  stream: object,
  method: Method,
  bytes: Uint8Array,
  offset: number,
  length: number,
): unknown {
  if (method.length >= 3) return method.call(stream, bytes, offset, length);
  return method.call(stream, bytes.subarray(offset, offset + length), 0, length);
}

/** Guards a one-byte form that is built on an override, which may in turn have been built on that form. */
function refusingCycles(name: Overridable, form: Method): Method {
  let depth = 0;
  return function (byte) {
    if (depth === MAX_NESTED_CALLS) {
      throw new UnsupportedOperationError(
        `${this.constructor.name}.${name} is given arrays only, and so cannot rely on its own one-byte form: declare it as ${name}(...args) to be given both`,
      );
    }
    depth++;
    try {
      return form.call(this, byte);
    } finally {
      depth--;
    }
  };
}

export function completeRead(read: Method): Method {
  const takesAll = takesEveryForm(read);
  const takesByte = takesAll || read.length === 0;
  const readRange = takesAll || !takesByte ? withCheckedCount(read) : readingEachByte(read);
  const readAsRange = refusingCycles('read', function () {
    return readThroughArray(this, readRange);
  });
  return function (...args) {
    if (args.length > 0) return moveRange(this, readRange, args.length, args[0], args[1], args[2]);
    return takesByte ? callForByte(this, read) : readAsRange.call(this);
  };
}

export function completeWrite(write: Method): Method {
  const takesAll = takesEveryForm(write);
  const takesByte = takesAll || !hasSecondParameter(write);
  const writeWhole: RangeMethod<void> = function (bytes, offset, length) {
    callForRange(this, write, bytes, offset, length);
  };
  const writeRange = takesAll || !takesByte ? writeWhole : writingEachByte(write);
  const writeAsRange = refusingCycles('write', function (byte) {
    write.call(this, Uint8Array.of(byte as number), 0, 1);
  });
  return function (...args) {
    if (args.length !== 1 || typeof args[0] === 'object') {
      moveRange(this, writeRange, args.length, args[0], args[1], args[2]);
    } else {
      (takesByte ? write : writeAsRange).call(this, checkByte(args[0]) & 0xff);
    }
  };
}

const completedFields = new WeakSet<object>();

/**
 * Completes an override that is a property of `stream` itself, such as a class field, and returns the stream.
 * No constructor of ours can see one, so this comes before each use.
 */
export function withCompleteField<Stream extends object>(stream: Stream, name: Overridable): Stream {
  if (!Object.hasOwn(stream, name)) return stream;
  const field = Reflect.get(stream, name) as Method;
  if (completedFields.has(field)) return stream;
  // A test's spy takes every form, and has to stay where it is.
  const complete = takesEveryForm(field) ? field : (name === 'read' ? completeRead : completeWrite)(field);
  completedFields.add(complete);
  return Object.defineProperty(stream, name, { value: complete });
}

const visited = { read: new WeakSet(), write: new WeakSet() };

/** Replaces each override of `name` from below `root` down to `prototype`, once for each class. */
export function completeOverrides(
  root: object,
  prototype: object,
  name: Overridable,
  complete: (override: Method, owner: object) => Method,
): void {
  if (prototype === root || visited[name].has(prototype)) return;
  completeOverrides(root, Object.getPrototypeOf(prototype) as object, name, complete);
  const override: unknown = Object.getOwnPropertyDescriptor(prototype, name)?.value;
  if (typeof override === 'function') {
    Object.defineProperty(prototype, name, { value: complete(override as Method, prototype) });
  }
  visited[name].add(prototype);
}
