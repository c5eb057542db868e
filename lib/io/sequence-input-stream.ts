import { illegalArgument } from '../arguments.js';
import { closedStream, runAll } from './errors.js';
import { readOneByte } from './hooks.js';
import { checkInput, InputStream } from './input-stream.js';

/** Reads several streams one after the other, and closes each when it has ended. */
export class SequenceInputStream extends InputStream {
  readonly #rest: Iterator<unknown>;
  // All the streams, if they came as an array. A generator cannot be asked for one ahead of its turn.
  readonly #all: InputStream[] | undefined;
  #takenCount = 0;
  #current: InputStream | undefined;
  #closed = false;
  // A generator that has thrown is done, which must not pass for the end of the bytes.
  #failure: { error: unknown } | undefined;

  constructor(first: InputStream, second: InputStream);
  /** @param inputs Asked for each stream when its turn comes, so a generator can open files one at a time. */
  constructor(inputs: Iterable<InputStream>);
  constructor(...args: unknown[]) {
    super();
    const inputs = args.length < 2 ? args[0] : args;
    if (typeof inputs !== 'object' || inputs === null || !(Symbol.iterator in inputs)) {
      throw illegalArgument('inputs', 'two InputStreams, or an iterable of them', inputs);
    }
    if (Array.isArray(inputs)) this.#all = inputs.map(checkInput);
    this.#rest = (inputs as Iterable<unknown>)[Symbol.iterator]();
    this.#current = this.#takeNext();
  }

  /** What the current stream has available. */
  override available(): number {
    if (this.#closed) throw closedStream();
    return this.#current?.available() ?? 0;
  }

  /** Closes every stream that is left, even if one fails. A generator is ended, and opens no more. */
  override close(): void {
    if (this.#closed) return;
    this.#closed = true;
    const left = this.#current === undefined ? [] : [this.#current];
    if (this.#rest.return !== undefined) this.#rest.return();
    else for (let input; (input = this.#takeNext()) !== undefined;) left.push(input);
    runAll(left.map((input) => input.close.bind(input)));
  }

  /** @internal */
  override nextReadMayWait(): boolean | undefined {
    const mayWait = this.#current?.nextReadMayWait();
    if (mayWait !== false || this.available() > 0) return mayWait;
    // A stream that has no bytes and does not wait is at its end, so the one after it decides.
    return this.#takenCount !== this.#all?.length && this.#all?.at(this.#takenCount)?.nextReadMayWait();
  }

  /** @internal */
  protected override builtInReadByte(): number {
    return readOneByte(this, (_, one) => this.builtInReadBytes(one, 0, 1));
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    if (this.#closed) throw closedStream();
    if (this.#failure !== undefined) throw this.#failure.error;
    for (let input; (input = this.#current ??= this.#takeNext()) !== undefined;) {
      const count = input.read(bytes, offset, length);
      if (count >= 0) return count;
      this.#current = undefined;
      input.close();
    }
    return -1;
  }

  #takeNext(): InputStream | undefined {
    try {
      const next = this.#rest.next();
      this.#takenCount++;
      return next.done === true ? undefined : checkInput(next.value);
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }
}
