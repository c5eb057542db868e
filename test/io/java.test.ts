// Replays calls that scripts/streams/record-io.ts put to Java 17. IoAnswers.java describes the notation.
import { readFileSync, writeFileSync } from 'node:fs';
import * as io from 'nio-native/io';
import { expect, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { Trickle } from './support.js';

const { cases } = JSON.parse(readFileSync(new URL('recordings/java.json', import.meta.url), 'utf8')) as {
  cases: [string, string][];
};

const KINDS: Record<string, (data: Buffer, size: number, path: string) => Disposable> = {
  array: (data) => new io.ByteArrayInputStream(data),
  file: (_data, _size, path) => new io.FileInputStream(path),
  buffered: (data, size) => new io.BufferedInputStream(new io.ByteArrayInputStream(data), size),
  'buffered-trickle': (data, size) => new io.BufferedInputStream(new Trickle(data, 3), size),
  pushback: (data, size) => new io.PushbackInputStream(new io.ByteArrayInputStream(data), size),
  'data-in': (data, size) => new io.DataInputStream(new io.BufferedInputStream(new Trickle(data, 3), size)),
  'data-out': (_data, size, path) =>
    new io.DataOutputStream(new io.BufferedOutputStream(new io.FileOutputStream(path), size)),
  'random-access': (_data, _size, path) => new io.RandomAccessFile(path, 'rw'),
};

function parse(word: string) {
  const rest = word.slice(1);
  if (word[0] === 'x') return Buffer.from(rest, 'hex');
  if (word[0] === 'b') return Buffer.alloc(Number(rest));
  if (word[0] === 'u') return Buffer.from(rest, 'hex').swap16().toString('utf16le');
  if (word === 'true' || word === 'false') return word === 'true';
  return word.endsWith('n') ? BigInt(word.slice(0, -1)) : Number(word);
}

function show(value: unknown, name = ''): string {
  if (Buffer.isBuffer(value)) return `x${value.toString('hex')}`;
  if (typeof value === 'string') return `u${Buffer.from(value, 'utf16le').swap16().toString('hex')}`;
  if (!/^read(Float|Double)/.test(name) || Number.isNaN(value)) return String(value ?? '');
  return `f${Buffer.from(Float64Array.of(value as number).buffer)
    .swap64()
    .toString('hex')}`;
}

function call(stream: object, [name, ...words]: string[]) {
  const args = words.map(parse);
  try {
    const result = show(Reflect.apply(Reflect.get(stream, name), stream, args), name);
    return words[0]?.[0] === 'b' ? result + show(args[0]) : result;
  } catch (error) {
    return `!${(error as Error).name}`;
  }
}

test.each(Object.keys(KINDS))('%s answers as in Java', (kind) => {
  const path = temporaryPath();
  const ofKind = cases.filter(([question]) => question.startsWith(`${kind} `));
  expect(ofKind.length).toBeGreaterThan(0);
  for (const [question, answer] of ofKind) {
    const [head, ...calls] = question.split('|');
    const [, size, data] = head.split(' ');
    writeFileSync(path, parse(data) as Buffer);
    const stream = KINDS[kind](parse(data) as Buffer, Number(size), path);
    const results = calls.map((text) =>
      text === 'file' ? show(readFileSync(path)) : call(stream, text.split(' ')),
    );
    stream[Symbol.dispose]();
    const labelled = (all: string[]) => all.map((result, index) => `${calls[index]} → ${result}`);
    expect(labelled(results), head).toEqual(labelled(answer.split('|')));
  }
});
