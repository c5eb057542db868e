import { closedStream, thenRelease } from './errors.js';
import { checkInput, hasBuiltInRead, InputStream } from './input-stream.js';
import { checkOutput, OutputStream } from './output-stream.js';

/** Passes every call to another stream. A subclass that overrides one form of `read` sees every byte. */
export class FilterInputStream extends InputStream {
  /** The stream that is read, which `close()` closes. */
  protected in: InputStream;
  #closed = false;

  constructor(input: InputStream) {
    super();
    this.in = checkInput(input);
  }

  override skip(count: number): number {
    // A filter may count, add or drop bytes, so what it skips must pass through it.
    return hasBuiltInRead(this) ? this.skipUnread(count) : super.skip(count);
  }

  override available(): number {
    return this.openInput().available();
  }

  override markSupported(): boolean {
    return this.in.markSupported();
  }

  override mark(readlimit: number): void {
    this.in.mark(readlimit);
  }

  override reset(): void {
    this.openInput().reset();
  }

  override close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.in.close();
  }

  /** @internal */
  protected openInput(): InputStream {
    if (this.#closed) throw closedStream();
    return this.in;
  }

  /** Skips by the quickest way, which `read` does not see. @internal */
  protected skipUnread(count: number): number {
    return this.openInput().skip(count);
  }

  /** @internal */
  protected override readSingleByte(): number {
    return this.openInput().read();
  }

  /** @internal */
  protected override readRangeOfBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.openInput().read(bytes, offset, length);
  }
}

/** A filter that holds bytes of its own, so that the marks of the stream below are of no use to it. */
export abstract class UnmarkableInputStream extends FilterInputStream {
  /** @internal */
  protected override skipUnread(count: number): number {
    return InputStream.prototype.skip.call(this, count);
  }

  override markSupported(): boolean {
    return false;
  }

  override mark(readlimit: number): void {
    InputStream.prototype.mark.call(this, readlimit);
  }

  override reset(): void {
    InputStream.prototype.reset.call(this);
  }
}

/** Passes every call to another stream. A subclass that overrides one form of `write` sees every byte. */
export class FilterOutputStream extends OutputStream {
  /** The stream that is written, which `close()` closes. */
  protected out: OutputStream;
  #closed = false;

  constructor(output: OutputStream) {
    super();
    this.out = checkOutput(output);
  }

  override flush(): void {
    if (!this.#closed) this.out.flush();
  }

  /** Flushes and closes. If both fail, the error of the flush lists the other in `suppressed`. */
  override close(): void {
    if (this.#closed) return;
    thenRelease(
      () => {
        this.flushForClosing();
      },
      () => {
        this.#closed = true;
        this.releaseOutput();
      },
    );
  }

  /** @internal */
  protected flushForClosing(): void {
    this.flush();
  }

  /** @internal */
  protected releaseOutput(): void {
    this.out.close();
  }

  /** @internal */
  protected openOutput(): OutputStream {
    if (this.#closed) throw closedStream();
    return this.out;
  }

  /** @internal */
  protected override writeSingleByte(byte: number): void {
    this.openOutput().write(byte);
  }

  /** @internal */
  protected override writeRangeOfBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.openOutput().write(bytes, offset, length);
  }
}
