import { TimeoutError } from '../errors.js';
import { onAbort } from './abort-listeners.js';
import { abortError, signalOf, timeoutOf, type WaitOptions } from './options.js';
import { Timer } from './timer.js';

/** The timeout and the signal of one call. It costs no timer and no listener until the call has to wait. */
export class Deadline {
  readonly signal: AbortSignal | undefined;
  readonly timeout: number | undefined;
  readonly #name: string;
  readonly #path: string | undefined;
  #timer: Timer | undefined;
  #forgetSignal: (() => void) | undefined;

  /** Checks `options`. The call's `name` and `path` are for the message of a timeout. */
  constructor(options: WaitOptions | undefined, name: string, path?: string) {
    this.signal = signalOf(options);
    this.timeout = timeoutOf(options);
    this.#name = name;
    this.#path = path;
  }

  /** Calls `expire` with a `TimeoutError` when the time is up, and with an `AbortError` on an abort. */
  start(expire: (reason: Error) => void): void {
    const { signal, timeout } = this;
    if (timeout !== undefined) {
      this.#timer = new Timer(timeout, () => {
        expire(this.timeoutError());
      });
    }
    if (signal === undefined) return;
    const abort = (): void => {
      expire(abortError(signal));
    };
    if (signal.aborted) abort();
    else this.#forgetSignal = onAbort(signal, abort);
  }

  /** To be called when the call has ended. */
  clear(): void {
    this.#timer?.clear();
    this.#forgetSignal?.();
    this.#forgetSignal = undefined;
  }

  timeoutError(): TimeoutError {
    const path = this.#path;
    const call = path === undefined ? this.#name : `The ${this.#name} call on '${path}'`;
    return new TimeoutError(`${call} timed out after ${String(this.timeout)} ms`, { path });
  }
}
