import { constants } from 'node:buffer';
import { checkString, illegalArgument } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { CharBuffer } from '../buffer/char-buffer.js';
import type { Codec } from '../text/transcoder.js';
import { codeUnitsOf } from '../text/units.js';
import { encodeString } from '../text/strings.js';
import { checkByteBuffer } from './buffers.js';
import { CATALOG } from './catalog.js';
import { createCodec } from './codecs.js';
import { CharsetDecoder } from './decoder.js';
import { CharsetEncoder } from './encoder.js';
import type { CharsetEntry } from './entry.js';
import { IllegalCharsetNameError, UnsupportedCharsetError } from './errors.js';

/** A named mapping between text and bytes. There is one object for each charset, so `===` compares them. */
export class Charset {
  static readonly #all = CATALOG.map((entry) => new Charset(entry));
  static readonly #byName = new Map(
    this.#all.flatMap((charset) =>
      [charset.name(), ...charset.aliases()].map((name) => [name.toLowerCase(), charset] as const),
    ),
  );

  readonly #entry: CharsetEntry;
  #codec: Codec | undefined;

  private constructor(entry: unknown) {
    this.#entry = entry as CharsetEntry;
  }

  /**
   * The charset with this name or alias, in any case.
   * @throws UnsupportedCharsetError, or IllegalCharsetNameError if no charset could have the name.
   */
  static forName(name: string): Charset {
    const charset = Charset.#find(name);
    if (charset === undefined) throw new UnsupportedCharsetError(name);
    return charset;
  }

  /**
   * Whether {@link forName} knows the name.
   * @throws IllegalCharsetNameError if no charset could have it.
   */
  static isSupported(name: string): boolean {
    return Charset.#find(name) !== undefined;
  }

  /** Every charset by its canonical name, in order. */
  static availableCharsets(): Map<string, Charset> {
    const sorted = Charset.#all.toSorted((left, right) => left.compareTo(right));
    return new Map(sorted.map((charset) => [charset.name(), charset]));
  }

  /** A charset that {@link forName} does not know. @internal */
  static unlisted(entry: CharsetEntry): Charset {
    return new Charset(entry);
  }

  /** UTF-8, whatever the locale. */
  static defaultCharset(): Charset {
    return StandardCharsets.UTF_8;
  }

  static #find(name: string): Charset | undefined {
    if (!/^[A-Za-z\d][\w+:.-]*$/.test(checkString('name', name))) throw new IllegalCharsetNameError(name);
    return Charset.#byName.get(name.toLowerCase());
  }

  /** The canonical name. */
  name(): string {
    return this.#entry.name;
  }

  /** The other names. */
  aliases(): Set<string> {
    return new Set(this.#entry.aliases.match(/\S+/g));
  }

  /** Whether the charset has an encoder. All of these have one. */
  canEncode(): boolean {
    return true;
  }

  /** A decoder that reports bad input until it is told otherwise. */
  newDecoder(): CharsetDecoder {
    return new CharsetDecoder(this, this.#entry, this.#loadedCodec());
  }

  /** An encoder that reports bad input until it is told otherwise. */
  newEncoder(): CharsetEncoder {
    return new CharsetEncoder(this, this.#entry, this.#loadedCodec());
  }

  /** Decodes all that remains of `bytes`, and advances it. Bad input becomes U+FFFD. */
  decode(bytes: ByteBuffer): CharBuffer {
    const length = checkByteBuffer('bytes', bytes).remaining();
    if (this.#isStandard() && length <= constants.MAX_STRING_LENGTH) {
      return CharBuffer.wrap(codeUnitsOf(bytes.getString(length, this.name())));
    }
    return this.newDecoder().onMalformedInput('REPLACE').onUnmappableCharacter('REPLACE').decode(bytes);
  }

  /** Encodes a string, or all that remains of a buffer. What the charset lacks becomes its replacement. */
  encode(text: string | CharBuffer): ByteBuffer {
    if (this.#isStandard() && typeof text === 'string')
      return ByteBuffer.wrap(encodeString(text, this.name()));
    return this.newEncoder().onMalformedInput('REPLACE').onUnmappableCharacter('REPLACE').encode(text);
  }

  /** Whether `other` is this charset. */
  equals(other: unknown): boolean {
    return this === other;
  }

  /** Orders by canonical name, ignoring case: -1, 0 or 1. */
  compareTo(other: Charset): number {
    if (!(other instanceof Charset)) throw illegalArgument('other', 'a Charset', other);
    if (this.name() === other.name()) return 0;
    return this.name().toLowerCase() < other.name().toLowerCase() ? -1 : 1;
  }

  /** The canonical name. */
  toString(): string {
    return this.name();
  }

  // These are the charsets of getString and putString, which leave well-formed text to Node.
  #isStandard(): boolean {
    return this.#entry.tables === undefined;
  }

  #loadedCodec(): Codec {
    return (this.#codec ??= createCodec(this.#entry));
  }
}

/** The six charsets that every Java has. None of them loads iconv-lite. */
export const StandardCharsets = Object.freeze({
  /** Seven-bit ASCII. */
  US_ASCII: Charset.forName('US-ASCII'),
  /** Latin-1, in which each byte is the code point of its value. */
  ISO_8859_1: Charset.forName('ISO-8859-1'),
  /** UTF-8. A byte-order mark is a character like any other. */
  UTF_8: Charset.forName('UTF-8'),
  /** UTF-16 in the order of its byte-order mark, or else big-endian. It writes a mark. */
  UTF_16: Charset.forName('UTF-16'),
  /** Big-endian UTF-16, which neither heeds nor writes a byte-order mark. */
  UTF_16BE: Charset.forName('UTF-16BE'),
  /** Little-endian UTF-16, which neither heeds nor writes a byte-order mark. */
  UTF_16LE: Charset.forName('UTF-16LE'),
});
