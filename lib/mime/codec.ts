import { checkBoolean, illegalArgument, isCount } from '../arguments.js';
import type { Charset } from '../charset/charset.js';
import { bytesOfText, withoutByteOrderMark } from '../io/text.js';
import { afterArrayAccess } from '../memory/storage.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { DecodingError } from './errors.js';

/** Options of every decoder. */
export interface DecoderOptions {
  /** Throws a `DecodingError` for input that the standard forbids, instead of making the best of it. */
  strict?: boolean | undefined;
}

/** The most input that a codec is given at a time, which bounds its memory. */
export const PIECE_BYTES = 65536;
export const MAX_LINE_LENGTH = 76;
export const MAX_WORD_LENGTH = 75;

export const TAB = 0x09;
export const SPACE = 0x20;
export const EQUALS = 0x3d;
export { CR, LF } from '../io/line-buffer.js';

export const NOTHING: Buffer = Buffer.alloc(0);

/**
 * The engine of an encoding, behind its filter stream and its Transform alike. What it puts out does not depend
 * on how the input is cut. A result is valid until the next call.
 */
export abstract class Codec {
  /** Set by a strict decoder, whose last result then holds what came before the fault. */
  failure: DecodingError | undefined;
  #room = NOTHING;

  /** Converts up to {@link PIECE_BYTES}, and holds back the few bytes whose meaning depends on what follows. */
  abstract update(input: Buffer): Buffer;

  /** Ends the input. */
  abstract finish(): Buffer;

  /** At least `size` bytes to build a result in. */
  protected room(size: number): Buffer {
    if (this.#room.length < size) this.#room = Buffer.alloc(Math.max(size, 2 * this.#room.length));
    return this.#room;
  }

  protected fail(problem: string, offset: number): void {
    this.failure ??= new DecodingError(problem, offset);
  }
}

/** As much of a range as a codec takes at a time, without a copy. */
export function pieceOf(bytes: Uint8Array, start: number, end: number): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, Math.min(PIECE_BYTES, end - start));
}

/** Converts `input` of any size. `emit` must be done with its bytes when it returns. */
export function feed(codec: Codec, input: Uint8Array, emit: (output: Buffer) => void): void {
  for (let start = 0; start < input.length; start += PIECE_BYTES) {
    const output = codec.update(pieceOf(input, start, input.length));
    afterArrayAccess(input);
    deliver(codec, output, emit);
  }
}

export function finish(codec: Codec, emit: (output: Buffer) => void): void {
  deliver(codec, codec.finish(), emit);
}

function deliver(codec: Codec, output: Buffer, emit: (output: Buffer) => void): void {
  if (output.length > 0) emit(output);
  if (codec.failure !== undefined) throw codec.failure;
}

/** Converts all of `input` into a new array. */
export function convert(codec: Codec, input: Uint8Array): Buffer {
  const parts: Buffer[] = [];
  const keep = (output: Buffer): void => void parts.push(Buffer.from(output));
  feed(codec, input, keep);
  finish(codec, keep);
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/**
 * The bytes of quoted-printable text, which ought to be ASCII. Any other characters in it are turned into
 * escapes of `charset`, so that they decode to themselves. For a strict decoder they are left, so that it refuses them.
 */
export function bytesOfEncodedText(text: string, charset: Charset, strict: boolean): Buffer {
  if (strict || Buffer.byteLength(text) === text.length) return Buffer.from(text);
  const escape = (run: string): string =>
    bytesOfText(run, withoutByteOrderMark(charset)).toString('hex').replace(/../g, '=$&');
  return Buffer.from(text.replace(/[\x80-\uffff]+/g, escape));
}

export function strictOf(options: DecoderOptions | undefined, known = ['strict']): boolean {
  const { strict = false } = warnOfUnknownOptions(options, known);
  return checkBoolean('strict', strict);
}

/** Checks a line length. Both 0 and `Infinity` mean one endless line, and give `Infinity`. */
export function checkLineLength(lineLength: unknown = MAX_LINE_LENGTH): number {
  if (lineLength === 0 || lineLength === Infinity) return Infinity;
  if (isCount(lineLength, Number.MAX_SAFE_INTEGER) && lineLength >= 4) return lineLength;
  throw illegalArgument('lineLength', 'an integer of at least 4, or 0 for no line breaks', lineLength);
}

/** A byte as a message shows it. */
export function describe(byte: number): string {
  const hex = `0x${byte.toString(16).padStart(2, '0')}`;
  return byte > SPACE && byte < 0x7f ? `'${String.fromCharCode(byte)}' (${hex})` : hex;
}

/** A table of each byte's index in `alphabet`, or -1. */
export function indexTable(alphabet: string): Int8Array {
  return Int8Array.from({ length: 256 }, (_, byte) => alphabet.indexOf(String.fromCharCode(byte)));
}
