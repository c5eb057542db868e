// Subclasses as real tools leave them. Hooks always work. An override works, or the user is told of the hooks.
import { mock } from 'node:test';
import * as io from 'nio-native/io';
import { minifySync } from 'rolldown/utils';
import ts from 'typescript';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runScript } from '../support/child.js';

const TEXT = 'ABCDEFGHIJKL';
const READ_RANGE = `const count = this.in.read(bytes, offset, length);
  for (let i = 0; i < count; i++) bytes[offset + i] |= 32;
  return count;`;
const READ_BYTE = 'const byte = this.in.read(); return byte < 0 ? byte : byte | 32;';
const WRITE_RANGE = 'for (let i = 0; i < length; i++) this.out.write(bytes[offset + i] | 32);';
const WRITE_BYTE = 'this.out.write(byte | 32);';

// Each turns text to lower case: the method, its parameters and its body.
const HOOKS = [
  ['_readByte', '', READ_BYTE],
  ['_readBytes', 'bytes, offset = 0, length = bytes.length', READ_RANGE],
  ['_writeByte', 'byte', WRITE_BYTE],
  ['_writeBytes', '...args', `const [bytes, offset, length] = args; ${WRITE_RANGE}`],
];
const CERTAIN = [
  ['read', '', READ_BYTE],
  ['read', '', `if (!this.in) throw new Error('missing constructor arguments (...)'); ${READ_BYTE}`],
  ['read', '/* no (arguments), ...at all */', READ_BYTE],
  ['read', 'bytes, offset, length', READ_RANGE],
  ['read', 'bytes, offset = 0, length = bytes.length', READ_RANGE],
  [
    'read',
    '...args',
    `if (args.length === 0) { ${READ_BYTE} } const [bytes, offset, length] = args; ${READ_RANGE}`,
  ],
  [
    'read',
    '...args',
    `const [bytes = Buffer.alloc(1), offset, length] = args;
    if (args.length === 0) return this.read(bytes) < 0 ? -1 : bytes[0]; ${READ_RANGE}`,
  ],
  ['write', 'byte', WRITE_BYTE],
  ['write', 'bytes, offset, length', WRITE_RANGE],
  ['write', 'bytes, offset = 0, length = bytes.length', WRITE_RANGE],
  [
    'write',
    '...args',
    `const [bytes, offset, length] = args.length === 1 ? [args, 0, 1] : args; ${WRITE_RANGE}`,
  ],
];
const UNCERTAIN = [
  ['read', 'unused = 0', READ_BYTE],
  ['write', 'chunk', 'for (const byte of chunk) this.out.write(byte | 32);'],
  ['write', 'chunk', 'for (let i = 0; i < chunk.length; i++) this.out.write(chunk[i] | 32);'],
  ['write', '', `const byte = arguments[0]; ${WRITE_BYTE}`],
];

const WRAPPERS = {
  'rest parameters': 'function (...args) { return inner.apply(this, args); }',
  arguments: 'function () { return inner.apply(this, arguments); }',
  'three parameters': 'function (a, b, c) { return inner.call(this, a, b, c); }',
  'a Proxy': 'new Proxy(inner, {})',
};

const classOf = (member: string) => `class Lower extends Base { ${member} }`;
const asMethod = ([name, parameters, body]) => `${name}(${parameters}) { ${body} }`;
const plain = (method) => classOf(asMethod(method));
const compiled = (source: string, options: ts.CompilerOptions) =>
  ts.transpile(source, { target: ts.ScriptTarget.ES2022, ignoreDeprecations: '6.0', ...options });

// Each gives the source of a class, and may then change a stream of it.
const BUILDS: Record<string, [build: (method) => string, change?: (stream, name) => void]> = {
  'as written': [plain],
  'as a class field': [
    ([name, parameters, body]) =>
      classOf(
        body.includes('arguments[')
          ? `${name} = function (${parameters}) { ${body} }`
          : `${name} = (${parameters}) => { ${body} }`,
      ),
  ],
  'by TypeScript for ES2015': [(method) => compiled(plain(method), { target: ts.ScriptTarget.ES2015 })],
  // A class of ES5 cannot extend a real one, so only the method is lowered.
  'by TypeScript for ES5': [
    ([name, parameters, body]) =>
      classOf('') +
      compiled(`Lower.prototype.${name} = function ${name}(${parameters}) { ${body} }`, {
        target: ts.ScriptTarget.ES5,
      }),
  ],
  minified: [(method) => minifySync('lower.js', plain(method), { mangle: { toplevel: false } }).code],
  'bound in its constructor': [
    (method) =>
      classOf(
        `constructor(below) { super(below); this.${method[0]} = this.${method[0]}.bind(this); } ${asMethod(method)}`,
      ),
  ],
  'with a decorator that binds it by a getter': [
    (method) =>
      compiled(
        `const bound = (_, __, { value }) => ({ get() { return value.bind(this); } });
        ${classOf(`@bound ${asMethod(method)}`)}`,
        { experimentalDecorators: true },
      ),
  ],
  "under Vitest's spy": [plain, (stream, name) => vi.spyOn(stream, name)],
  "under Node's mock": [plain, (stream, name) => mock.method(stream, name)],
};
for (const [name, wrapper] of Object.entries(WRAPPERS)) {
  const decorated = (method) => classOf(`@logged ${asMethod(method)}`);
  BUILDS[`with a standard decorator that uses ${name}`] = [
    (method) => compiled(`const logged = (inner) => ${wrapper}; ${decorated(method)}`, {}),
  ];
  BUILDS[`with a legacy decorator that uses ${name}`] = [
    (method) =>
      compiled(`const logged = (_, __, { value: inner }) => ({ value: ${wrapper} }); ${decorated(method)}`, {
        experimentalDecorators: true,
      }),
  ];
}

/** What the subclass makes of TEXT, or its error, and the warnings that it gets. */
function outcomeOf(method: string[], build: string) {
  const [sourceOf, change] = BUILDS[build];
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  warn.mockClear();
  const isRead = method[0].includes('read');
  const Lower = new Function('Base', `${sourceOf(method)}; return Lower;`)(
    isRead ? io.FilterInputStream : io.FilterOutputStream,
  );
  const convert = () => {
    const [source, sink] = [new io.ByteArrayInputStream(Buffer.from(TEXT)), new io.ByteArrayOutputStream()];
    const lower = new Lower(isRead ? source : sink);
    change?.(lower, method[0]);
    const input = new io.FilterInputStream(isRead ? lower : source);
    const output = new io.FilterOutputStream(isRead ? sink : lower);
    output.write(input.read());
    output.write(input.readNBytes(TEXT.length));
    return sink.toString();
  };
  let text;
  try {
    text = (convert(), convert());
  } catch (error) {
    text = error;
  }
  return { text, warnings: warn.mock.calls.map(([message]) => message) };
}

const RIGHT = { text: TEXT.toLowerCase(), warnings: [] };

describe.each(Object.keys(BUILDS))('built %s', (build) => {
  test('a hook gives the right bytes, with no warning', () => {
    for (const method of HOOKS) expect(outcomeOf(method, build), asMethod(method)).toEqual(RIGHT);
  });

  test('an override gives the right bytes, or an error or one warning that names the hooks', () => {
    for (const method of [...CERTAIN, ...UNCERTAIN]) {
      const outcome = outcomeOf(method, build);
      const hooks = new RegExp(`_${method[0]}Byte\\(.*_${method[0]}Bytes\\(`);
      if (outcome.warnings.length > 0) expect(outcome.warnings).toEqual([expect.stringMatching(hooks)]);
      else if (outcome.text !== RIGHT.text) expect(String(outcome.text), asMethod(method)).toMatch(hooks);
    }
  });
});

test.each(['as written', 'by TypeScript for ES2015'])('the usual overrides need no warning %s', (build) => {
  for (const method of CERTAIN) expect(outcomeOf(method, build), asMethod(method)).toEqual(RIGHT);
});

test.each([
  'as a class field',
  'minified',
  'bound in its constructor',
  "under Vitest's spy",
  "under Node's mock",
])('the usual overrides keep working %s', (build) => {
  for (const method of CERTAIN) expect(outcomeOf(method, build).text, asMethod(method)).toBe(RIGHT.text);
});

test("a decorated one-byte read's byte is not taken for a count", () => {
  class Hidden extends io.InputStream {}
  Hidden.prototype.read = (...args) => (args.length < 4 ? 0x61 : -1);
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  const bytes = Buffer.alloc(200, 1);
  expect(() => new Hidden().read(bytes)).toThrow(/returned 97 instead of filling the array.*_readByte/);
  expect(bytes).toEqual(Buffer.alloc(200, 1));
});

test.each([
  'read(...args) { return original.apply(this, args); }',
  'read(...args) { return original.call(this, ...args); }',
  'read(...args) { return Reflect.apply(original, this, args); }',
  'read() { return original.apply(this, arguments); }',
])('nor is it behind a decorator that is written as the method %s', (method) => {
  const bytes = [...Buffer.from('hello')];
  class Hidden extends io.InputStream {}
  Object.assign(
    Hidden.prototype,
    new Function('original', `return { ${method} }`)(() => bytes.shift() ?? -1),
  );
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  expect(() => new Hidden().readAllBytes()).toThrow('filling the array');
  expect(warn).toHaveBeenCalledOnce();
});

test.each(['super.read.apply(this, args)', 'Reflect.apply(\n  super.read, this, args)'])(
  'a read that forwards with %j gets no warning',
  (call) => {
    const Passing = new Function('Base', `return class extends Base { read(...args) { return ${call}; } }`)(
      io.FilterInputStream,
    );
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    onTestFinished(() => warn.mockRestore());
    expect(String(new Passing(new io.ByteArrayInputStream(Buffer.from('abc'))).readAllBytes())).toBe('abc');
    expect(warn).not.toHaveBeenCalled();
  },
);

test('a read that takes both forms leaves the rest of the array alone', () => {
  class Passing extends io.FilterInputStream {
    read(...args) {
      return super.read(...args);
    }
  }
  const stream = new Passing(new io.ByteArrayInputStream(Buffer.from('abc')));
  const bytes = Buffer.alloc(12, '.');
  expect([stream.read(bytes, 1, 10), stream.read(bytes), String(bytes)]).toEqual([3, -1, '.abc........']);
});

test('an override that is put on the class after its first use is wrapped too', () => {
  class Late extends io.FilterInputStream {}
  const stream = new Late(new io.ByteArrayInputStream(Buffer.from('ABC')));
  Late.prototype.read = new Function(`return { read() { ${READ_BYTE} } }.read`)();
  expect(String(stream.readAllBytes())).toBe('abc');
});

test('the warning has a code, and comes once for each class', async () => {
  const { stderr } = await runScript(`
    import { OutputStream } from 'nio-native/io';
    class Sink extends OutputStream { write(chunk) {} }
    for (let i = 0; i < 3; i++) new Sink().write(1);`);
  expect(stderr.match(/\[NIO_AMBIGUOUS_OVERRIDE\].*Sink\.write.*one byte at a time/g)).toHaveLength(1);
});
