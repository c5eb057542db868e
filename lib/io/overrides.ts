// Keeps subclasses working that override `read` or `write` instead of the hooks. Java's overloads are one method
// here, so an override of one form would get the calls of all. It is wrapped in a method that builds the others.
// Its form is taken from its parameter list alone, and a list that can mislead gets a warning.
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
import { moveRange, type RangeMover } from './ranges.js';

type Name = 'read' | 'write';
type Method = (this: object, ...args: unknown[]) => unknown;
type Form = 'bytes' | 'ranges' | 'both';
type Methods = Record<Name, Method>;

// The start of a function, up to the end of its parameters: `function`, a name, and the list or an arrow.
const HEAD = /^(function\b\s*)?([\w$]*)\s*(?:\(((?:\/\*[^]*?\*\/|\/\/.*|[^)])*)\)|=>)/;
const COMMENT = /\/\*[^]*?\*\/|\/\/.*/g;
// Deeper than any stack of filters, and well short of a stack overflow.
const MAX_NESTED_CALLS = 200;
// Any eight bytes that data is unlikely to start with.
const MARKER = Buffer.from('9e3779b97f4a7c15', 'hex');

/** The override inside each wrapper. */
const overrideOf = new WeakMap<Method, Method>();
const warnedClasses = { read: new WeakSet(), write: new WeakSet() };

/**
 * Decorators, spies and `bind` hide a method behind a function of their own, and transpilers drop rest and default
 * parameters. So only a list that the author of the class wrote is certain.
 */
function formOf(name: Name, method: Method): [form: Form, isCertain: boolean] {
  const head = HEAD.exec(Function.prototype.toString.call(method));
  const [keyword, word, list] = [1, 2, 3].map((group) => head?.at(group));
  const parameters = (list ?? word ?? '').replace(COMMENT, '').match(/[^\s,][^,]*/g) ?? [];
  const isArrow = head !== null && keyword === undefined && (word === '' || list === undefined);
  const isDeclared = isArrow || word === name;
  const isAsWritten = isDeclared && keyword === undefined;
  const count = Math.max(method.length, parameters.length);
  if (parameters.at(-1)?.startsWith('...')) return ['both', isAsWritten && !isArrow];
  if (name === 'read') {
    return method.length > 0 ? ['ranges', isDeclared] : ['bytes', isAsWritten && count === 0];
  }
  if (count > 1) return ['ranges', isDeclared];
  // One parameter may as well be an array, unless it is declared as `write(byte)`.
  return [count === 0 && !isDeclared ? 'both' : 'bytes', isDeclared && parameters[0]?.trim() === 'byte'];
}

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

/** A one-byte read behind `(...args)` ignores the array, and its byte would pass for a count. A marker shows that. */
function refusingUnfilled(read: RangeMover<object, unknown>): RangeMover<object, unknown> {
  return (stream, bytes, offset, length) => {
    if (length < MARKER.length) return read(stream, bytes, offset, length);
    const start = bytes.subarray(offset, offset + MARKER.length);
    const saved = Uint8Array.from(start);
    const restore = (count: unknown): void => {
      const from = isCount(count, length) && !MARKER.equals(start) ? count : 0;
      for (let index = from; index < saved.length; index++) start[index] = saved[index];
    };
    start.set(MARKER);
    let count: unknown;
    try {
      count = read(stream, bytes, offset, length);
    } catch (error) {
      restore(bytesTransferredBy(error));
      throw error;
    }
    const isUnfilled = isCount(count, 0xff) && count >= MARKER.length && MARKER.equals(start);
    restore(count);
    if (isUnfilled) throw badResult(stream, 'read', count, 'filling the array that it was given');
    return count;
  };
}

/**
 * Guards a form that is built on an override, which may in turn be built on that form. If a one-byte form keeps
 * asking for its array form, the method has one after all, and `ownForm` calls that from then on.
 */
function guardingCycles<Args extends unknown[], Result>(
  name: Name,
  form: (stream: object, ...args: Args) => Result,
  ownForm?: typeof form,
): typeof form {
  let depth = 0;
  return (stream, ...args) => {
    if (depth >= MAX_NESTED_CALLS) {
      if (ownForm === undefined || form === ownForm) {
        throw new UnsupportedOperationError(
          `${stream.constructor.name}.${name} calls a form of itself that is built on it. ${USE_HOOKS[name]} in its place, or declare it as ${name}(...args)`,
        );
      }
      warnOnce(stream, name, 'both');
      form = ownForm;
    }
    depth++;
    try {
      return form(stream, ...args);
    } finally {
      depth--;
    }
  };
}

function wrapRead(read: Method, form: Form): Method {
  const callForByte = (stream: object): number => checkedByte(stream, 'read', read.call(stream));
  const callForRange = callingForRange(read);
  const ownRange = checkingCount('read', form === 'ranges' ? callForRange : refusingUnfilled(callForRange));
  const readRange =
    form === 'bytes' ? guardingCycles('read', readingEachByte(callForByte), ownRange) : ownRange;
  const readByte =
    form === 'ranges' ? guardingCycles('read', (stream) => readOneByte(stream, readRange)) : callForByte;
  return function (...args) {
    return args.length === 0
      ? readByte(this)
      : moveRange(this, readRange, args.length, args[0], args[1], args[2]);
  };
}

function wrapWrite(write: Method, form: Form): Method {
  const callForByte = (stream: object, byte: number): unknown => write.call(stream, byte);
  const callForRange = callingForRange(write);
  const ownRange: RangeMover<object, void> = (...args) => void callForRange(...args);
  const writeRange =
    form === 'bytes' ? guardingCycles('write', writingEachByte(callForByte), ownRange) : ownRange;
  const writeByte =
    form === 'ranges'
      ? guardingCycles('write', (stream, byte: number) => callForRange(stream, Uint8Array.of(byte), 0, 1))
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
  const wrapper = (name === 'read' ? wrapRead : wrapWrite)(override, form);
  overrideOf.set(wrapper, override);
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
  // A getter, which decorators that bind a method leave on the class.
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
