import { closedStream, runAll } from './errors.js';
import { FilterInputStream, InputStream } from './input-stream.js';
import { checkOutput, OutputStream } from './output-stream.js';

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

/** Passes every call to another stream. A subclass that implements either hook sees every byte. */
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
    const release = (): void => {
      this.#closed = true;
      this.releaseOutput();
    };
    runAll([this.flushForClosing.bind(this), release]);
  }

  /** @internal */
  override checkTargetIsOpen(): void {
    this.openOutput().checkTargetIsOpen();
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
  protected override builtInWriteByte(byte: number): void {
    this.openOutput().write(byte);
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.openOutput().write(bytes, offset, length);
  }
}
