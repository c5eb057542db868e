import { checkBytes } from '../arguments.js';
import { copyBytes } from '../buffer/copy.js';
import { IllegalStateError, withBytesTransferred } from '../errors.js';
import { FilterOutputStream, UnmarkableInputStream } from '../io/filter-streams.js';
import type { InputStream } from '../io/input-stream.js';
import type { OutputStream } from '../io/output-stream.js';
import { ReadAhead } from '../io/read-ahead.js';
import { afterArrayAccess } from '../memory/storage.js';
import { Base64Decoder, Base64Encoder } from './base64.js';
import { NOTHING, PIECE_BYTES, pieceOf, strictOf, type Codec, type DecoderOptions } from './codec.js';
import { QDecoder, QEncoder, qLength } from './q.js';
import { QPDecoder } from './qp-decoder.js';
import { QPEncoder, type QPEncoderOptions } from './qp-encoder.js';

/**
 * Encodes what is written. The last few bytes depend on what follows them, so `flush()` holds them back, and
 * only `finish()` or `close()` completes the output.
 */
abstract class EncoderStream extends FilterOutputStream {
  readonly #codec: Codec;
  readonly #single = Buffer.alloc(1);
  #finished = false;
  // A failure loses output, and what came after the gap would decode wrongly. So every later write throws it too.
  #failure: { error: unknown } | undefined;

  /** @internal */
  constructor(output: OutputStream, codec: Codec) {
    super(output);
    this.#codec = codec;
  }

  /** Completes the output and leaves the stream below open, for the next part of a message. */
  finish(): void {
    if (this.#failure !== undefined) throw this.#failure.error;
    if (this.#finished) return;
    this.#finished = true;
    this.#encode(undefined, 0);
  }

  /** @internal */
  override checkTargetIsOpen(): void {
    super.checkTargetIsOpen();
    this.#checkWritable();
  }

  /** @internal */
  protected override flushForClosing(): void {
    // A subclass may have bytes of its own to write first.
    if (this.#failure === undefined && this.flush !== FilterOutputStream.prototype.flush) this.flush();
    this.finish();
    this.out.flush();
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    this.#checkWritable();
    this.#single[0] = byte;
    this.#encode(this.#single, 0);
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.#checkWritable();
    for (let done = 0; done < length; done += PIECE_BYTES) {
      this.#encode(pieceOf(bytes, offset + done, offset + length), done);
    }
  }

  #checkWritable(): void {
    this.openOutput();
    if (this.#failure !== undefined) throw withBytesTransferred(this.#failure.error, 0);
    if (this.#finished) throw new IllegalStateError('Nothing can be written after finish()');
  }

  /** Encodes a piece, or without one the end of the input. */
  #encode(piece: Buffer | undefined, doneBefore: number): void {
    try {
      const output = piece === undefined ? this.#codec.finish() : this.#codec.update(piece);
      // A mapping that was truncated meanwhile has given the codec zeros, which must not go out.
      if (piece !== undefined) afterArrayAccess(piece);
      if (output.length > 0) this.out.write(output);
    } catch (error) {
      this.#failure = { error };
      throw withBytesTransferred(error, doneBefore);
    }
  }
}

const FIRST_READ_BYTES = 1024;

/** Decodes what it reads. A read fills its array as far as it can without waiting. It reads ahead in the stream below. */
abstract class DecoderStream extends UnmarkableInputStream {
  readonly #codec: Codec;
  readonly #encoded = new ReadAhead();
  #decoded = NOTHING;
  #next = 0;
  #ended = false;
  // For a source with no `available`: whether its last read was short, which means that no more has arrived.
  #seemsDrained = false;

  /** @internal */
  constructor(input: InputStream, codec: Codec) {
    super(input);
    this.#codec = codec;
    this.#encoded.size = 0;
  }

  /** The bytes that are decoded already. */
  override available(): number {
    this.openInput();
    return this.#decoded.length - this.#next;
  }

  /** @internal */
  override nextReadMayWait(): boolean {
    return !this.#fillWithoutWaiting(0) && !this.#ended;
  }

  /** @internal */
  protected override builtInReadByte(): number {
    return this.#fill(0, true) ? this.#decoded[this.#next++] : -1;
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    if (!this.#fill(length, true)) return -1;
    let done = 0;
    do {
      const count = Math.min(length - done, this.#decoded.length - this.#next);
      copyBytes(this.#decoded, this.#next, bytes, offset + done, count);
      this.#next += count;
      done += count;
    } while (done < length && this.#fillWithoutWaiting(length - done));
    return done;
  }

  /** Whether there are decoded bytes. A failure is left for the next read to throw. */
  #fillWithoutWaiting(wanted: number): boolean {
    try {
      return this.#fill(wanted, false);
    } catch (error) {
      this.#encoded.defer(error);
      return false;
    }
  }

  /** Whether there are decoded bytes. */
  #fill(wanted: number, mayWait: boolean): boolean {
    const input = this.openInput();
    const encoded = this.#encoded;
    while (this.#next === this.#decoded.length) {
      if (this.#codec.failure !== undefined) throw withBytesTransferred(this.#codec.failure, 0);
      if (this.#ended || (!mayWait && this.#mayWaitFor(input))) return false;
      encoded.size = Math.min(Math.max(4 * wanted, 2 * encoded.size, FIRST_READ_BYTES), PIECE_BYTES);
      this.#ended = !encoded.fill(input);
      const piece = encoded.takeAll();
      // Some sources give one byte at a time however much they have, so a single byte says nothing.
      this.#seemsDrained = piece.length > 1 && piece.length < encoded.size;
      this.#decoded = this.#ended ? this.#codec.finish() : this.#codec.update(piece);
      this.#next = 0;
    }
    return true;
  }

  #mayWaitFor(input: InputStream): boolean {
    try {
      return input.nextReadMayWait() ?? this.#seemsDrained;
    } catch {
      // Its `available` has thrown, which is no failure of a read: a filter may have closed its source at the end.
      return true;
    }
  }
}

/** Writes Base64, with CRLF between lines and none after the last. */
export class Base64EncoderStream extends EncoderStream {
  /** @param lineLength Rounded down to a multiple of 4: 76 by default, 0 for no line breaks. */
  constructor(output: OutputStream, lineLength?: number) {
    super(output, new Base64Encoder(lineLength));
  }
}

/** Reads Base64. Unless it is strict, it passes over stray bytes, needs no padding, and goes on after any. */
export class Base64DecoderStream extends DecoderStream {
  constructor(input: InputStream, options?: DecoderOptions) {
    super(input, new Base64Decoder(strictOf(options)));
  }
}

/** Writes quoted-printable. */
export class QPEncoderStream extends EncoderStream {
  constructor(output: OutputStream, options?: QPEncoderOptions) {
    super(output, new QPEncoder(options));
  }
}

/** Reads quoted-printable. Unless it is strict, what is not a sound escape or a soft break stands for itself. */
export class QPDecoderStream extends DecoderStream {
  constructor(input: InputStream, options?: DecoderOptions) {
    super(input, new QPDecoder(strictOf(options)));
  }
}

/** Writes the Q encoding of RFC 2047, on one line. */
export class QEncoderStream extends EncoderStream {
  /** @param encodingWord Whether the output is for a phrase, such as a display name, which allows less. */
  constructor(output: OutputStream, encodingWord = false) {
    super(output, new QEncoder(encodingWord));
  }

  /** The number of characters that `bytes` are written as. */
  static encodedLength(bytes: Uint8Array, encodingWord = false): number {
    return qLength(checkBytes('bytes', bytes), encodingWord);
  }
}

/** Reads the Q encoding of RFC 2047. */
export class QDecoderStream extends DecoderStream {
  constructor(input: InputStream, options?: DecoderOptions) {
    super(input, new QDecoder(strictOf(options)));
  }
}
