// Keeps subclasses working that override `read` or `write` instead of the hooks. One that handles only single bytes,
// or only arrays, would be called with both. So it is wrapped in a method that builds the missing form on it.
import { randomBytes } from 'node:crypto';
import { isCount } from '../arguments.js';
import { checkByte } from '../buffer/values.js';
import { UnsupportedOperationError } from '../errors.js';
import { bytesTransferredBy } from './errors.js';
import {
  badResult,
  checkedByte,
  checkingCount,
  missingHooks,
  readingEachByte,
  readOneByte,
  USE_HOOKS,
  writingEachByte,
  type Hooked,
} from './hooks.js';
import { formOf, WRAPPER_NAME, type Form } from './override-form.js';
import { moveRange, type RangeMover } from './ranges.js';

type Name = 'read' | 'write';
type Method = (this: object, ...args: unknown[]) => unknown;
type Methods = Record<Name, Method>;

// This is deeper than any stack of filters, and well short of a stack overflow.
const MAX_NESTED_CALLS = 200;
const PROBE_BYTES = 8;

/** The override inside each wrapper. */
const overrideOf = new WeakMap<Method, Method>();
const warnedClasses = { read: new WeakSet(), write: new WeakSet() };

function warnOnce({ constructor }: object, name: Name, form: Form): void {
  if (warnedClasses[name].has(constructor)) return;
  warnedClasses[name].add(constructor);
  const given = { bytes: 'one byte at a time', ranges: 'arrays only', both: 'both single bytes and arrays' };
  process.emitWarning(
    `The parameters of ${constructor.name}.${name} do not show for certain which form of ${name} it is, and it is called for ${given[form]}. ${USE_HOOKS[name]} in its place.`,
    { code: 'NIO_AMBIGUOUS_OVERRIDE' },
  );
}

/** A method with fewer than three parameters may ignore the offset or the length, so it is given a view. */
function callingForRange(method: Method): RangeMover<object, unknown> {
  return (stream, bytes, offset, length) =>
    method.length >= 3
      ? method.call(stream, bytes, offset, length)
      : method.call(stream, bytes.subarray(offset, offset + length), 0, length);
}

/**
 * A decorator may hide a one-byte read, which ignores the array, so that its byte would pass for a count. Such a
 * method is given an array of ours that starts with random bytes: if they are still there, it has filled in nothing.
 * Each stream keeps that array, since a new one for each of many short reads would cost more than the reads.
 */
function refusingUnfilled(read: RangeMover<object, unknown>): RangeMover<object, unknown> {
  const probe = randomBytes(PROBE_BYTES);
  const spareOf = new WeakMap<object, Buffer>();
  return (stream, bytes, offset, length) => {
    const spare = spareOf.get(stream);
    const scratch = spare !== undefined && spare.length >= length ? spare : Buffer.alloc(length);
    // The method may call itself, and that call needs another array.
    spareOf.delete(stream);
    probe.copy(scratch);
    let count: unknown;
    try {
      count = read(stream, scratch.subarray(0, length), 0, length);
    } catch (error) {
      scratch.copy(bytes, offset, 0, bytesTransferredBy(error));
      throw error;
    }
    spareOf.set(stream, scratch);
    if (!isCount(count, length)) return count;
    if (count >= PROBE_BYTES && probe.equals(scratch.subarray(0, PROBE_BYTES))) {
      throw badResult(stream, 'read', count, 'filling the array that it was given');
    }
    return scratch.copy(bytes, offset, 0, count);
  };
}

/** We build `form` on an override. If the override in turn calls that form, this throws before the stack overflows. */
function refusingCycles<Args extends unknown[], Result>(
  name: Name,
  form: (stream: object, ...args: Args) => Result,
): typeof form {
  let depth = 0;
  return (stream, ...args) => {
    if (depth >= MAX_NESTED_CALLS) {
      throw new UnsupportedOperationError(
        `${stream.constructor.name}.${name} calls a form of itself that is built on it. ${USE_HOOKS[name]} in its place, or declare it as ${name}(...args)`,
      );
    }
    depth++;
    try {
      return form(stream, ...args);
    } finally {
      depth--;
    }
  };
}

function wrapRead(read: Method, form: Form, isCertain: boolean): Method {
  const callForByte = (stream: object): number => checkedByte(stream, 'read', read.call(stream));
  const callForRange = callingForRange(read);
  const readRange =
    form === 'bytes'
      ? refusingCycles('read', readingEachByte(callForByte))
      : checkingCount('read', form === 'both' && !isCertain ? refusingUnfilled(callForRange) : callForRange);
  const readByte =
    form === 'ranges' ? refusingCycles('read', (stream) => readOneByte(stream, readRange)) : callForByte;
  return function (...args) {
    return args.length === 0
      ? readByte(this)
      : moveRange(this, readRange, args.length, args[0], args[1], args[2]);
  };
}

function wrapWrite(write: Method, form: Form): Method {
  const callForByte = (stream: object, byte: number): unknown => write.call(stream, byte);
  const callForRange = callingForRange(write);
  const writeRange = form === 'bytes' ? refusingCycles('write', writingEachByte(callForByte)) : callForRange;
  const writeByte =
    form === 'ranges'
      ? refusingCycles('write', (stream, byte: number) => callForRange(stream, Uint8Array.of(byte), 0, 1))
      : callForByte;
  return function (...args) {
    if (args.length === 1 && typeof args[0] !== 'object') writeByte(this, checkByte(args[0]) & 0xff);
    else if (moveRange(this, writeRange, args.length, args[0], args[1], args[2]) === 0) {
      (this as { checkTargetIsOpen(): void }).checkTargetIsOpen();
    }
  };
}

function wrap(stream: object, owner: object, name: Name, override: Method): void {
  if (overrideOf.has(override)) return;
  const [form, isCertain] = formOf(name, override);
  if (!isCertain) warnOnce(stream, name, form);
  const wrapper = name === 'read' ? wrapRead(override, form, isCertain) : wrapWrite(override, form);
  overrideOf.set(Object.defineProperty(wrapper, 'name', { value: WRAPPER_NAME }), override);
  // The wrapper inherits the properties of the override, so that a test can still ask a spy for its calls.
  Object.setPrototypeOf(wrapper, override);
  Object.defineProperty(owner, name, { value: wrapper, writable: true, configurable: true });
}

/** The overrides of `name`, from the stream's own property up to its first subclass. */
function overridesOf(stream: Hooked, name: Name): [owner: object, override: Method][] {
  const found: [object, Method][] = [];
  for (let owner: object = stream; owner !== stream.builtInPrototype;) {
    const override: unknown = Object.getOwnPropertyDescriptor(owner, name)?.value;
    if (typeof override === 'function') found.push([owner, override as Method]);
    owner = Object.getPrototypeOf(owner) as object;
  }
  return found;
}

/**
 * Wraps the overrides of `name` that are not wrapped yet, and returns the stream. A constructor cannot see class
 * fields or later patches, so this also comes before each use. It does nothing for a stream with no override.
 */
export function withWrappedOverrides<Stream extends Hooked>(stream: Stream, name: Name): Stream {
  const method = (stream as Hooked as Hooked & Methods)[name];
  if (method === (stream.builtInPrototype as Methods)[name] || overrideOf.has(method)) return stream;
  for (const [owner, override] of overridesOf(stream, name)) wrap(stream, owner, name, override);
  // A decorator that binds a method leaves a getter on the class, which the loop above passes over.
  wrap(stream, stream, name, (stream as Hooked as Hooked & Methods)[name]);
  return stream;
}

// As in Java, `super.read(bytes, offset, length)` in a direct subclass loops over that class's one-byte form.
function firstOverride(stream: Hooked, name: Name): Method {
  const wrapper = overridesOf(stream, name).at(-1)?.[1];
  if (wrapper === undefined) throw missingHooks(stream, name);
  return overrideOf.get(wrapper) ?? wrapper;
}

export function loopReadOverride(stream: Hooked): RangeMover<Hooked, number> {
  const read = firstOverride(stream, 'read');
  return readingEachByte(() => checkedByte(stream, 'read', read.call(stream)));
}

export function loopWriteOverride(stream: Hooked): RangeMover<Hooked, void> {
  const write = firstOverride(stream, 'write');
  return writingEachByte((_, byte) => write.call(stream, byte));
}
