// The inputs on which charsets are compared with Java. The recording holds a digest of Java's answers to each group.
import { createHash } from 'node:crypto';
import { Random } from '../random.js';

/** Convert `input` (hexadecimal; text is big-endian code units), revealing `step` units of it at a time. */
export interface Case {
  direction: 'decode' | 'encode';
  action: 'REPORT' | 'REPLACE' | 'IGNORE';
  step: number;
  input: string;
}

export const WHOLE = 1 << 30;
const RANDOM_CASES = 600;
const ACTIONS = ['REPORT', 'REPLACE', 'IGNORE'] as const;

// Bytes and sequences at the edges of the ranges that some charset gives a meaning.
const BYTE_PARTS = (
  '00 0a 0e 0f 1b 20 21 24 28 2f 30 39 3f 40 41 42 5c 5f 60 7e 7f 80 81 84 8e 8f 90 9f a0 a1 a4 b0 bf c0 c2 d8 db ' +
  'dc df e0 e3 ed ef f0 f4 f5 f8 fc fd fe ff feff fffe efbbbf eda080 edbfbf f09f9880 f4908080 e282ac d83dde00 ' +
  '3dd800de 81308130 8431a439 8431a530 90308130 e3329a35 e3329a36 8fb0a1 1b2842 1b284a 1b2849 1b2440 1b2442 1b2428'
).split(' ');
const TEXT_PARTS = (
  '0000 000a 0041 005c 007f 0080 00a5 00e9 00ff 0100 0416 07ff 0800 203e 20ac 3042 4e02 4e2d ac00 e000 feff ff71 ' +
  'fffd fffe ffff d83dde00 dbffdfff'
).split(' ');
const LONE_SURROGATES = ['d800', 'dbff', 'dc00', 'dfff'];

export function hexOf(value: number, bytes: number): string {
  return value.toString(16).padStart(2 * bytes, '0');
}

export function digest(answers: string[]): string {
  return createHash('sha256').update(answers.join('\n')).digest('hex').slice(0, 16);
}

function joined(count: number, part: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => part(index)).join('');
}

function randomCases(direction: Case['direction'], parts: string[]): Case[] {
  const random = new Random(1);
  return Array.from({ length: RANDOM_CASES }, (_, index) => ({
    direction,
    action: ACTIONS[index % 3],
    step: random.pick([1, 2, 3, WHOLE]),
    input: joined(random.below(12), () => random.pick(parts)),
  }));
}

function whole(direction: Case['direction'], action: Case['action'], input: string): Case[] {
  return [{ direction, action, step: WHOLE, input }];
}

const everyCharacter = joined(0x10000, (unit) => ((unit & 0xf800) === 0xd800 ? '' : hexOf(unit, 2)));
const someOfEveryPlane = joined(0x400, (index) => hexOf(0xd800 + index, 2) + hexOf(0xdc00 + index, 2));

/** Each pair of bytes between `before` and `after`, and then spaces, which end any cut character. */
function everyPair(before = '', after = ''): Case[] {
  return Array.from({ length: 0x100 }, (_, first) =>
    joined(0x100, (second) => `${before}${hexOf(first, 1)}${hexOf(second, 1)}${after}2020`),
  ).flatMap((input) => whole('decode', 'REPORT', input));
}

function everyFourByteCode(): Case[] {
  const lastThree = (index: number): string =>
    hexOf(0x30 + Math.floor(index / 1260), 1) +
    hexOf(0x81 + (Math.floor(index / 10) % 126), 1) +
    hexOf(0x30 + (index % 10), 1);
  return ['81', '82', '83', '84', '8f', '90', 'e3', 'fe'].flatMap((first) =>
    whole(
      'decode',
      'REPORT',
      joined(12600, (index) => first + lastThree(index)),
    ),
  );
}

/** The groups of cases for a charset, by name. */
export function casesFor(charset: string, isMultiByte: boolean): Record<string, Case[]> {
  // Java's ISO-2022-JP does not shift for the replacement of a lone surrogate, and so garbles it.
  const textParts = charset === 'ISO-2022-JP' ? TEXT_PARTS : [...TEXT_PARTS, ...LONE_SURROGATES];
  return {
    'every byte': whole(
      'decode',
      'REPORT',
      joined(0x100, (byte) => `${hexOf(byte, 1)}20`),
    ),
    'every character': whole('encode', 'REPLACE', everyCharacter + someOfEveryPlane),
    'random bytes': randomCases('decode', BYTE_PARTS),
    'random text': randomCases('encode', textParts),
    ...(isMultiByte && { 'every pair': everyPair(charset === 'ISO-2022-JP' ? '1b2442' : '') }),
    ...(charset === 'UTF-8' && { 'every start of four': everyPair('', '8080') }),
    ...(charset === 'EUC-JP' && { 'every triple': everyPair('8f') }),
    ...(charset === 'GB18030' && { 'four bytes': everyFourByteCode() }),
  };
}
