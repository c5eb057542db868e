// Fuzzes the MIME decoders, decodeText and readUTF: node out/scripts/streams/fuzz.js [--seed N] [--rounds N]
// Each is held against a slow and simple model, and must not care how its input is cut.
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { EOFError } from 'nio-native';
import { IllegalCharsetNameError, UnsupportedCharsetError } from 'nio-native/charset';
import {
  ByteArrayInputStream,
  ByteArrayOutputStream,
  DataInputStream,
  DataOutputStream,
  FilterInputStream,
  UTFDataFormatError,
  type InputStream,
} from 'nio-native/io';
import { DecodingError, decodeText } from 'nio-native/mime';
import { Random } from '../random.js';
import { decoderOf, encode } from './mime-forms.js';

const { values } = parseArgs({ options: { seed: { type: 'string' }, rounds: { type: 'string' } } });
const seed = Number(values.seed ?? Date.now() % 2 ** 31);
const rounds = Number(values.rounds ?? 50_000);
assert(Number.isInteger(seed) && Number.isInteger(rounds), '--seed and --rounds take integers');
const random = new Random(seed);

class Chopped extends FilterInputStream {
  readonly #most = random.pick([1, 3, 80, 700]);

  override read(bytes: Uint8Array, offset: number, length: number): number {
    return super.read(bytes, offset, Math.min(length, 1 + random.below(this.#most)));
  }
}

const unescape = (_: string, hex?: string): string =>
  hex === undefined ? '' : String.fromCharCode(parseInt(hex, 16));

// From and to ISO-8859-1 strings.
const MODELS: Record<string, (text: string) => string> = {
  base64: (text) =>
    [...text.replace(/[^A-Za-z\d+/=]/g, '').matchAll(/(?:=*[^=]){1,2}[^=]{0,2}/g)]
      .map(([group]) => Buffer.from(group.replaceAll('=', ''), 'base64').toString('latin1'))
      .join(''),
  qp: (text) =>
    text.replace(
      /=([\dA-Fa-f]{2})|=[ \t]{0,998}(?:\r\n|[\r\n]|$)|(?<![ \t])[ \t]{1,998}(?=[\r\n]|$)/g,
      unescape,
    ),
  'q-text': (text) => text.replaceAll('_', ' ').replace(/=([\dA-Fa-f]{2})/g, unescape),
};

const PIECES = [
  '=',
  '==',
  '\r\n',
  '\r',
  '\n',
  ' ',
  '\t',
  '=\r\n',
  '= \n',
  '=4',
  '=e9',
  'A',
  '-',
  '_',
  '?',
  '?=',
  '=?',
  '\0',
  '\xff',
];

function mutate(bytes: Buffer): Buffer {
  let text = bytes.toString('latin1');
  for (let count = random.below(4); count > 0; count--) {
    const at = random.below(text.length + 1);
    const piece = random.below(30) === 0 ? ' '.repeat(995 + random.below(8)) : random.pick(PIECES);
    text =
      text.slice(0, at) + piece.repeat(random.below(3)) + text.slice(at + random.pick([0, 0, 1, 2, 1000]));
  }
  return Buffer.from(text, 'latin1');
}

function sample(): Buffer {
  const length = random.below(random.pick([8, 100, 900]));
  if (random.below(2) === 0) return random.bytes(length);
  return Buffer.from(
    random.many(length, () => random.pick(random.below(4) === 0 ? PIECES : ['a', 'b', ' '])).join(''),
    'latin1',
  );
}

/** The bytes that a decoder gives, and where it then fails, if it does. */
function outcome(form: string, source: InputStream, strict: boolean): { text: string; error?: string } {
  const sink = new ByteArrayOutputStream();
  try {
    decoderOf(form, source, strict).transferTo(sink);
    return { text: sink.toByteArray().toString('latin1') };
  } catch (error) {
    if (!(error instanceof DecodingError)) throw error;
    return { text: sink.toByteArray().toString('latin1'), error: error.message };
  }
}

function fuzzDecoder(form: string, input: Buffer, isSound: boolean): void {
  const expected = MODELS[form](input.toString('latin1'));
  const [lenient, strict] = [false, true].map((mode) => {
    const whole = outcome(form, new ByteArrayInputStream(input), mode);
    assert.deepEqual(outcome(form, new Chopped(new ByteArrayInputStream(input)), mode), whole);
    return whole;
  });
  assert.deepEqual(lenient, { text: expected });
  if (isSound || strict.error === undefined) assert.deepEqual(strict, lenient);
  else assert(expected.startsWith(strict.text), 'a strict decoder gave bytes that are not in the input');
}

function fuzzHeader(input: Buffer): void {
  const header = input.toString('latin1');
  const [lenient, strict] = [false, true].map((mode) => {
    try {
      return decodeText(header, { strict: mode });
    } catch (error) {
      if (error instanceof UnsupportedCharsetError || error instanceof IllegalCharsetNameError)
        return undefined;
      if (mode && error instanceof DecodingError && error.offset <= header.length) return undefined;
      throw error;
    }
  });
  if (strict !== undefined) assert.equal(lenient, strict);
  if (lenient !== undefined) assert(lenient.length <= header.length, 'the text is longer than its encoding');
}

function writtenUtf(text: string): Buffer {
  const sink = new ByteArrayOutputStream();
  new DataOutputStream(sink).writeUTF(text);
  return sink.toByteArray();
}

function fuzzReadUtf(input: Buffer): void {
  const length = input.length < 2 ? Infinity : input.readUInt16BE();
  const body = input.toString('latin1', 2, Math.min(2 + length, input.length));
  const units = body.match(/[^\x80-\xff]|[\xc0-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/g) ?? [];
  const read = (): string => new DataInputStream(new Chopped(new ByteArrayInputStream(input))).readUTF();
  if (body.length < length) assert.throws(read, EOFError);
  else if (units.join('') !== body) assert.throws(read, UTFDataFormatError);
  else assert.equal(read(), units.map(modelUnit).join(''));
}

function modelUnit(bytes: string): string {
  const [first, ...rest] = Buffer.from(bytes, 'latin1');
  const lead = first & [0x7f, 0x1f, 0x0f][rest.length];
  return String.fromCharCode(rest.reduce((unit, byte) => unit * 64 + (byte % 64), lead));
}

function attempt(target: string, input: Buffer, check: (input: Buffer) => void): void {
  try {
    check(input);
  } catch (error) {
    console.error(`${target} failed with seed ${seed} on ${JSON.stringify(input.toString('latin1'))}`);
    throw error;
  }
}

for (let round = 0; round < rounds; round++) {
  for (const form of Object.keys(MODELS)) {
    const sound = encode(form, sample());
    attempt(form, random.below(5) === 0 ? sample() : mutate(sound), (input) => {
      fuzzDecoder(form, input, input.equals(sound));
    });
  }
  const text = random.many(random.below(40), () => random.pick(['a', ' ', '\0', '日', '本', '=?'])).join('');
  const form = `text:${random.pick(['UTF-8', 'UTF-16', 'GBK', 'ISO-2022-JP'])}:${random.pick(['B', 'Q'])}`;
  attempt('decodeText', mutate(encode(form, Buffer.from(text))), fuzzHeader);
  attempt('readUTF', mutate(writtenUtf(text + String.fromCharCode(random.below(65536)))), fuzzReadUtf);
}
console.log(`${rounds} rounds with seed ${seed} found nothing`);
