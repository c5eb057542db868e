// The keys of a SortedLines: how a caller's keys and prefixes are checked, and turned into bytes.
import { Buffer } from 'node:buffer';
import { checkOneOf, checkString, illegalArgument, isBytes, show } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { unchanging } from '../memory/storage.js';
import { decodeString, encodeString } from '../text/strings.js';
import type { Limit, Selection } from './cursor.js';
import { checkEncoding } from './line-text.js';

/** How the keys of lines are compared: as by `LC_ALL=C sort`, plain, with `-f` or with `-n`. */
export type LineOrder = 'bytes' | 'ignoreCase' | 'numeric';

/** A key of a line: its text or its bytes, or with `'numeric'` also a number or a bigint. */
export type LineKey = string | Uint8Array | number | bigint;

export const LINE_ORDERS: readonly LineOrder[] = ['bytes', 'ignoreCase', 'numeric'];

const QUESTION_MARK = 0x3f;
const [LOWER_A, LOWER_Z] = Buffer.from('az');
const DECIMAL = /^[ \t]*-?(\d+(\.\d*)?|\.\d+)$/;

export class LineKeys {
  readonly encoding: string;
  readonly order: LineOrder;
  readonly isUtf8: boolean;
  readonly separator: Buffer | undefined;
  readonly #separatorText: string | undefined;
  readonly #longest = addon().maxLineBytes;

  constructor(encoding: unknown, separator: unknown, compare: unknown) {
    this.encoding = checkEncoding(encoding);
    this.isUtf8 = this.encoding.startsWith('utf');
    this.order = checkOneOf('compare', compare, LINE_ORDERS);
    if (separator === undefined) return;
    this.#separatorText = checkString('separator', separator);
    if (!/^[^\r\n]+$/.test(this.#separatorText))
      throw illegalArgument('separator', 'one or more characters that do not end a line', separator);
    this.separator = Buffer.from(this.#encode('separator', this.#separatorText));
  }

  /** Checks a key, and gives bytes that nobody else has. */
  copyOf(key: unknown, name = 'key'): Uint8Array {
    const text = this.order === 'numeric' ? decimalOf(key) : key;
    let bytes, holdsSeparator;
    // A key is cut just past the length of the longest line, since no comparison reaches further.
    if (typeof text === 'string') {
      bytes = this.#encode(name, text);
      if (bytes.length > this.#longest) bytes = bytes.subarray(0, this.#longest + 1);
      holdsSeparator = this.#separatorText !== undefined && text.includes(this.#separatorText);
    } else if (isBytes(text)) {
      bytes = unchanging(text.length > this.#longest ? text.subarray(0, this.#longest + 1) : text);
      holdsSeparator = this.separator !== undefined && bytes.includes(this.separator);
    } else {
      throw illegalArgument('A key or prefix', 'a string or a Uint8Array', key);
    }
    if (!holdsSeparator) return bytes;
    throw new IllegalArgumentError(`The ${name} ${show(key)} holds the separator, which no line's key does`);
  }

  /** The part of `selection` whose keys start with `prefix`. */
  narrow(selection: Selection, prefix: unknown): Selection {
    if (this.order === 'numeric')
      throw new IllegalArgumentError("Numbers have no prefix: with compare: 'numeric', give bounds");
    const first = this.#folded(this.copyOf(prefix, 'prefix'));
    const { low, high } = selection;
    const compare = ({ key }: Limit, other: Uint8Array): number => Buffer.compare(this.#folded(key), other);
    const after = this.#successor(first);
    return {
      ...selection,
      low: low !== undefined && compare(low, first) >= 0 ? low : { key: first, upper: false },
      high:
        after === undefined || (high !== undefined && compare(high, after) < 0)
          ? high
          : { key: after, upper: false },
    };
  }

  /** The least key above all that start with `prefix`, if there is one. */
  #successor(prefix: Uint8Array): Uint8Array | undefined {
    const last = prefix.findLastIndex((byte) => byte !== 0xff);
    if (last < 0) return undefined;
    const next = unchanging(prefix.subarray(0, last + 1));
    // Without case, `a` counts as `A`, so the next higher character is the one after `z`.
    if (++next[last] === LOWER_A && this.order === 'ignoreCase') next[last] = LOWER_Z + 1;
    return next;
  }

  #folded(key: Uint8Array): Uint8Array {
    if (this.order !== 'ignoreCase') return key;
    const folded = unchanging(key);
    key.forEach((byte, at) => (folded[at] = byte >= LOWER_A && byte <= LOWER_Z ? byte - 0x20 : byte));
    return folded;
  }

  /** A character that the encoding lacks is refused: as `?` it would match other lines. */
  #encode(name: string, text: string): Uint8Array {
    if (this.isUtf8 && text.isWellFormed()) return Buffer.from(text);
    const bytes = encodeString(text, this.encoding);
    if (bytes.includes(QUESTION_MARK) && decodeString(bytes, this.encoding) !== text)
      throw new IllegalArgumentError(
        `The ${name} ${show(text)} has a character that ${this.encoding} cannot encode`,
      );
    return bytes;
  }
}

/** A numeric key as digits, with no exponent. */
function decimalOf(key: unknown): string {
  if (typeof key === 'bigint' || Number.isSafeInteger(key)) return String(key);
  if (typeof key === 'number' && Number.isFinite(key) && !Number.isInteger(key)) {
    const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e-(\d+)$/.exec(String(key)) ?? [];
    return first ? `${sign}0.${'0'.repeat(Number(exponent) - 1)}${first}${rest}` : String(key);
  }
  const text = isBytes(key) ? decodeString(key, 'latin1') : key;
  if (typeof text === 'string' && DECIMAL.test(text)) return text;
  throw illegalArgument('key', "a bigint, a finite number within ±2^53, or digits such as '-12.5'", key);
}
