// The rule that tells which form of read or write an override is.
import * as io from 'nio-native/io';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { pattern, thrownBy, Trickle } from './support.js';

let warn;
beforeEach(() => {
  warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
});

// Made from text, so that no tool rewrites the method first.
const subclass = (Base, member: string) =>
  new Function('Base', `return class extends Base { calls = 0; ${member} }`)(Base);

const PASSING = [
  'read(...args) { return super.read(...args); }',
  'read() { return super.read(...arguments); }',
  'read = (...args) => this.in.read(...args);',
  'read = function () { return this.in.read.apply(this.in, arguments); };',
];

test.each(PASSING)('%s gives any bytes, and leaves the rest of the array alone', (member) => {
  const Passing = subclass(io.FilterInputStream, member);
  const golden = Buffer.from('9e3779b97f4a7c15', 'hex');
  const inputs = [golden, Buffer.concat([golden, golden]), Buffer.alloc(20), Buffer.alloc(20, '.')];
  for (const data of [...inputs, ...Array.from({ length: 256 }, (_, byte) => Buffer.of(byte))]) {
    const bytes = Buffer.alloc(40, '.');
    const input = new io.FilterInputStream(new Passing(new io.ByteArrayInputStream(data)));
    expect(input.read(bytes, 1, 30)).toBe(data.length);
    expect(bytes).toEqual(Buffer.alloc(40, '.').fill(data, 1, 1 + data.length));
  }
});

test.each(PASSING)('%s hands over the bytes that came before a failure', (member) => {
  class Failing extends io.InputStream {
    source = new Trickle(Buffer.from('abc'), 1, 2);
    _readByte = () => this.source.read();
  }
  const bytes = Buffer.alloc(10, '.');
  const input = new io.FilterInputStream(new (subclass(io.FilterInputStream, member))(new Failing()));
  expect([thrownBy(() => input.read(bytes)).bytesTransferred, String(bytes)]).toEqual([2, 'ab........']);
});

test('many short reads by an uncertain override do not each cost an array of the full length', () => {
  const arrays = new Set();
  class Field extends io.FilterInputStream {
    read = (...args) => (arrays.add(args[0].buffer), this.in.read(...args));
  }
  const data = pattern(20_000);
  const bytes = Buffer.alloc(data.length);
  new Field(new Field(new Trickle(data, 1000))).readNBytes(bytes, 0, bytes.length);
  expect([bytes.equals(data), arrays.size]).toEqual([true, 2]);
});

test('a read whose parameters all have defaults may build its one-byte form on its array form', () => {
  class Defaults extends io.FilterInputStream {
    read(bytes = null, offset = 0, length = 0) {
      if (bytes !== null) return this.in.read(bytes, offset, length);
      const one = Buffer.alloc(1);
      return this.read(one, 0, 1) < 0 ? -1 : one[0];
    }
  }
  const input = new Defaults(new io.ByteArrayInputStream(Buffer.from('abc')));
  expect([input.read(), String(input.readAllBytes())]).toEqual([0x61, 'bc']);
});

test("nothing but data is ever in the caller's array", () => {
  const bytes = Buffer.alloc(12, '.');
  const seen = [];
  const look = (input, args) => (seen.push(String(bytes)), input.read(...args));
  class Method extends io.FilterInputStream {
    read(...args) {
      return look(this.in, args);
    }
  }
  class Field extends io.FilterInputStream {
    read = (...args) => look(this.in, args);
  }
  new Method(new Field(new io.ByteArrayInputStream(Buffer.from('abc')))).read(bytes);
  expect([...seen, String(bytes)]).toEqual(['............', '............', 'abc.........']);
});

// The body of a read(), the calls that it gets for ten bytes, and the warnings.
test.each([
  ['return super.read(...arguments);', 1, 0],
  ['return super.read.apply(this, arguments);', 1, 0],
  ['return arguments.length ? super.read(arguments[0], arguments[1], arguments[2]) : super.read();', 1, 0],
  ['return (() => { return super.read(...arguments); })();', 1, 0],
  ["const url = 'a//b'; return super.read(...arguments);", 1, 0],
  ["const quote = /'/; return super.read(...arguments); // it's fine", 1, 0],
  ['[].map(function () { if (this) {} }); return super.read(...arguments);', 1, 0],
  ['return arguments[0] ? super.read(arguments[0]) : super.read();', 1, 1],
  ['this.count = arguments.length; return super.read();', 10, 0],
  ['[].some((text) => /arguments/.test(text)); return super.read();', 10, 0],
  ['/* ...arguments */ return super.read(); // arguments.length', 10, 0],
  [
    "this.note = [\"...arguments\", 'a \\' arguments', `arguments`, /arguments/]; return super.read();",
    10,
    0,
  ],
  ['this.arguments = { arguments: 1, no_arguments: 2 }; return super.read();', 10, 0],
  [
    'const first = function () { if (arguments.length) { return arguments[0]; } }; return first(super.read());',
    10,
    0,
  ],
])('read() { %s }', (body, calls, warnings) => {
  const Counting = subclass(io.FilterInputStream, `read() { this.calls++; ${body}\n}`);
  const input = new Counting(new io.ByteArrayInputStream(Buffer.from('0123456789')));
  expect([String(input.readNBytes(10)), input.calls]).toEqual(['0123456789', calls]);
  expect(warn).toHaveBeenCalledTimes(warnings);
});

test.each([
  ['write() { this.out.write(arguments[2] ?? 1); this.out.write(...arguments); }', '0261620163', 0],
  ['write() { this.out.write(arguments[2] ?? 1); this.out.write(arguments[0]); }', '0261620163', 1],
  ['write() { this.out.write(arguments[0] + 1); }', '626364', 1],
  ['write(byte) { this.out.write(arguments.length); this.out.write(byte); }', '016101620163', 0],
])('%s', (member, hex, warnings) => {
  const sink = new io.ByteArrayOutputStream();
  const output = new (subclass(io.FilterOutputStream, member))(sink);
  output.write(Buffer.from('ab'));
  output.write(0x63);
  expect(sink.toByteArray().toString('hex')).toBe(hex);
  expect(warn).toHaveBeenCalledTimes(warnings);
});

test('a one-byte form that asks for its own array form is refused, each time alike', () => {
  const Looping = subclass(io.OutputStream, 'write(byte) { this.write(Uint8Array.of(byte)); }');
  for (const output of [new Looping(), new Looping()]) {
    expect(() => output.write(1)).toThrow('declare it as write(...args)');
  }
});
