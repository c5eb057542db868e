import { checkBytes } from '../arguments.js';
import { copyBytes } from '../buffer/copy.js';
import { IllegalStateError, withBytesTransferred } from '../errors.js';
import { bytesTransferredBy } from '../io/errors.js';
import { FilterOutputStream, UnmarkableInputStream } from '../io/filter-streams.js';
import type { InputStream } from '../io/input-stream.js';
import type { OutputStream } from '../io/output-stream.js';
import { afterArrayAccess } from '../memory/storage.js';
import { Base64Decoder, Base64Encoder } from './base64.js';
import { finish, NOTHING, PIECE_BYTES, pieceOf, strictOf, type Codec, type DecoderOptions } from './codec.js';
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
    finish(this.#codec, this.#emit);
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
  override get builtInPrototype(): object {
    return EncoderStream.prototype;
  }

  /** @internal */
  protected override _writeByte(byte: number): void {
    this.#checkWritable();
    this.#single[0] = byte;
    this.#encode(this.#single, 0);
  }

  /** @internal */
  protected override _writeBytes(bytes: Uint8Array, offset: number, length: number): void {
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

  #encode(piece: Buffer, doneBefore: number): void {
    try {
      const output = this.#codec.update(piece);
      // A mapping that was truncated meanwhile has given the codec zeros, which must not go out.
      afterArrayAccess(piece);
      if (output.length > 0) this.#emit(output);
    } catch (error) {
      this.#failure = { error };
      throw withBytesTransferred(error, doneBefore);
    }
  }

  readonly #emit = (output: Buffer): void => {
    try {
      this.out.write(output);
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  };
}

const FIRST_READ_BYTES = 1024;

/** Decodes what it reads. A read fills its array unless the input ends. It reads ahead in the stream below. */
abstract class DecoderStream extends UnmarkableInputStream {
  readonly #codec: Codec;
  #encoded = NOTHING;
  #decoded = NOTHING;
  #next = 0;
  #ended = false;
  // A failure of the stream below, kept until the bytes that came before it have been read.
  #failure: { error: unknown } | undefined;

  /** @internal */
  constructor(input: InputStream, codec: Codec) {
    super(input);
    this.#codec = codec;
  }

  /** The bytes that are decoded already. */
  override available(): number {
    this.openInput();
    return this.#decoded.length - this.#next;
  }

  /** @internal */
  override get builtInPrototype(): object {
    return DecoderStream.prototype;
  }

  /** @internal */
  protected override _readByte(): number {
    return this.#fill(0, false) ? this.#decoded[this.#next++] : -1;
  }

  /** @internal */
  protected override _readBytes(bytes: Uint8Array, offset: number, length: number): number {
    let done = 0;
    while (done < length && this.#fill(length - done, done > 0)) {
      const count = Math.min(length - done, this.#decoded.length - this.#next);
      copyBytes(this.#decoded, this.#next, bytes, offset + done, count);
      this.#next += count;
      done += count;
    }
    return done || -1;
  }

  /** Whether there are decoded bytes. With `keepsFailure`, a failure is left for the next read to throw. */
  #fill(wanted: number, keepsFailure: boolean): boolean {
    const input = this.openInput();
    while (this.#next === this.#decoded.length) {
      const failure = this.#codec.failure ?? this.#failure?.error;
      if (this.#codec.failure !== undefined || this.#failure !== undefined) {
        if (keepsFailure) return false;
        this.#failure = undefined;
        throw withBytesTransferred(failure, 0);
      }
      if (this.#ended) return false;
      const size = Math.min(Math.max(4 * wanted, 2 * this.#encoded.length, FIRST_READ_BYTES), PIECE_BYTES);
      if (size > this.#encoded.length) this.#encoded = Buffer.alloc(size);
      const count = this.#readEncoded(input);
      if (count === 0) continue;
      this.#ended = count < 0;
      this.#decoded = this.#ended
        ? this.#codec.finish()
        : this.#codec.update(this.#encoded.subarray(0, count));
      this.#next = 0;
    }
    return true;
  }

  #readEncoded(input: InputStream): number {
    try {
      return input.read(this.#encoded);
    } catch (error) {
      this.#failure = { error };
      return bytesTransferredBy(error);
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
