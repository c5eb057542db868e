// Records what Java's streams answer to random calls: node out/scripts/streams/record-io.js
import { Random } from '../random.js';
import { ask, projectPath, saveRecording } from './ask.js';

type Call = () => string;

const random = new Random(17);
const hex = (length: number): string => `x${random.bytes(length).toString('hex')}`;
const counted =
  (name: string, bound: number): Call =>
  () =>
    `${name} ${random.below(bound)}`;
const plain = (names: string): Call[] => names.split(' ').map((name) => () => name);
const oneOf =
  (name: string, values: string): Call =>
  () =>
    `${name} ${random.pick(values.split(' '))}`;
const ranged =
  (name: string): Call =>
  () => {
    const size = random.below(14);
    const offset = random.below(Math.min(size, 3) + 1);
    // One in a while reaches past the array.
    return `${name} b${size} ${offset} ${1 + random.below(size - offset + 1)}`;
  };
const UNITS = '0000 0001 0041 007f 0080 00e9 07ff 0800 20ac d83d de00 ffff 000a 000d'.split(' ');
const text =
  (name: string): Call =>
  () =>
    `${name} u${random.many(random.below(6), () => random.pick(UNITS)).join('')}`;

const READS = [
  ...plain('read read available'),
  ranged('read'),
  ranged('readNBytes'),
  counted('readNBytes', 6),
];
const SKIPS = [counted('skip', 7), counted('skipNBytes', 7)];
const MARKS = [counted('mark', 20), ...plain('reset markSupported')];
const DATA_READS = [
  ...plain(
    'read readBoolean readByte readUnsignedByte readShort readUnsignedShort readChar readInt readLong',
  ),
  ...plain('readFloat readDouble readLine'),
  ranged('readFully'),
  counted('skipBytes', 5),
];
const FLOATS = '0 -0 1.5 0.1 -1e-45 4.9e-324 3.5e38 1.7976931348623157e308 Infinity -Infinity NaN';
const DATA_WRITES = [
  oneOf('writeBoolean', 'true false'),
  oneOf('writeByte', '-128 -1 0 127 255'),
  oneOf('writeShort', '-32768 -1 258 65535'),
  oneOf('writeChar', '0 65 8364 65535'),
  oneOf('writeInt', '-2147483648 -1 16909060 4294967295'),
  oneOf('writeLong', '-9223372036854775808n -1 72623859790382856n 9007199254740991'),
  oneOf('writeFloat', FLOATS),
  oneOf('writeDouble', FLOATS),
  ...['writeBytes', 'writeChars', 'writeUTF'].map(text),
  counted('write', 256),
  (): string => `write ${hex(random.below(12))}`,
];
const SEEKS = [counted('seek', 60), counted('setLength', 60), ...plain('getFilePointer length')];

const bytesFrom = (choices: string, count: number): string =>
  random.many(count, () => random.pick(choices.split(' '))).join('');
const lines = (): string => `x${bytesFrom('0d 0a 0d0a 41 e9 80 ff 00 7f c0 3f', 50)}`;

function scripts(
  count: number,
  kind: string,
  data: () => string,
  calls: Call[],
  ...last: string[]
): string[] {
  return random.many(count, () =>
    [
      `${kind} ${1 + random.below(9)} ${data()}`,
      ...random.many(22, () => random.pick(calls)()),
      ...last,
    ].join('|'),
  );
}

function modifiedUtf8(): string {
  const body = bytesFrom('00 41 41 c080 c181 c3a9 e08080 e282ac eda0bd 80 bf c3 e2 f0 ff', random.below(4));
  const length = body.length / 2 + Number(random.below(10) === 0);
  return `data-in 4 x${length.toString(16).padStart(4, '0')}${body}|readUTF|read`;
}

const some = (): string => hex(random.below(70));
const questions = [
  ...scripts(15, 'array', some, [...READS, ...SKIPS, ...MARKS], 'readAllBytes'),
  ...scripts(10, 'file', some, [...READS, ...MARKS], 'readAllBytes'),
  ...scripts(40, 'buffered', some, [...READS, ...SKIPS, ...MARKS], 'readAllBytes', 'close', 'read'),
  ...scripts(40, 'buffered-trickle', some, [...READS, ...SKIPS, ...MARKS], 'readAllBytes'),
  ...scripts(
    25,
    'pushback',
    some,
    [...READS, ...SKIPS, ...MARKS, counted('unread', 256), () => `unread ${hex(random.below(5))}`],
    'readAllBytes',
  ),
  ...scripts(30, 'data-in', lines, DATA_READS),
  ...scripts(20, 'data-out', () => 'x', [...DATA_WRITES, ...plain('size')], 'flush', 'file'),
  ...scripts(30, 'random-access', lines, [...DATA_READS, ...DATA_WRITES, ...SEEKS, ...SEEKS], 'file'),
  ...random.many(150, modifiedUtf8),
];
const answers = ask(['java', projectPath('scripts/streams/IoAnswers.java')], questions);
saveRecording('test/io/recordings/java.json', {
  cases: questions.map((question, index) => [question, answers[index]]),
});
