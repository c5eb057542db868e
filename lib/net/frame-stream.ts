// What reading and writing frames share: one frame at a time on a channel, under one deadline.
import { illegalArgument } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { onAbort } from '../wait/abort-listeners.js';
import { AbortError } from '../errors.js';
import { signalOf, throwIfAborted, timeoutOf, type AbortOptions, type WaitOptions } from '../wait/options.js';
import { RetriedCalls, timeoutError } from './retried-calls.js';

export const HEADER_BYTES = 4;

export function checkChannel(channel: unknown, call: 'read' | 'write'): void {
  const methods = Object(channel) as Record<string, unknown>;
  // Node's streams and file handles have a read and a write too, with other meanings.
  if (typeof methods[call] !== 'function' || typeof methods.isOpen !== 'function') {
    throw illegalArgument('channel', `a channel, with isOpen() and ${call}()`, channel);
  }
}

function positionOf(channel: Channel): unknown {
  const { position } = channel as { position?: unknown };
  return typeof position === 'function' && channel.isOpen()
    ? Reflect.apply(position, channel, [])
    : undefined;
}

/** One direction of one channel. `Unfinished` is what a call that failed within a frame leaves to the next. */
export class FrameStream<Unfinished> {
  readonly #channel: Channel;
  readonly #line = new RetriedCalls();
  #isBusy = false;
  #unfinished: { frame: Unfinished; position: unknown } | undefined;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** The frame that the last call left, unless the channel is a file that has been positioned since. */
  takeUnfinished(): Unfinished | undefined {
    const unfinished = this.#unfinished;
    this.#unfinished = undefined;
    if (unfinished === undefined) return undefined;
    return unfinished.position === positionOf(this.#channel) ? unfinished.frame : undefined;
  }

  leaveUnfinished(frame: Unfinished): void {
    this.#unfinished = { frame, position: positionOf(this.#channel) };
  }

  /** Runs `work` after the calls before it. Channels take only a signal, so the timeout becomes one. */
  async run<Result>(
    name: string,
    options: WaitOptions | undefined,
    work: (options: AbortOptions) => Promise<Result>,
  ): Promise<Result> {
    const signal = signalOf(options);
    const timeout = timeoutOf(options);
    throwIfAborted(signal);
    if (timeout === undefined) return this.#inTurn(name, { signal }, work);
    const controller = new AbortController();
    const timer = setTimeout(() => {
      controller.abort(timeoutError(name, timeout));
    }, timeout);
    const forgetSignal =
      signal &&
      onAbort(signal, () => {
        controller.abort(signal.reason);
      });
    try {
      return await this.#inTurn(name, { signal: controller.signal }, work);
    } catch (error) {
      const isLate = error instanceof AbortError && controller.signal.aborted && signal?.aborted !== true;
      throw isLate ? timeoutError(name, timeout) : error;
    } finally {
      clearTimeout(timer);
      forgetSignal?.();
    }
  }

  async #inTurn<Result>(
    name: string,
    options: AbortOptions,
    work: (options: AbortOptions) => Promise<Result>,
  ): Promise<Result> {
    if (!this.#isBusy && this.#line.isEmpty) this.#isBusy = true;
    else await this.#line.run(name, options, () => (this.#isBusy ? undefined : (this.#isBusy = true)));
    try {
      return await work(options);
    } finally {
      this.#isBusy = false;
      this.#line.advance();
    }
  }
}

/** Finds, or makes, the turns of a channel. */
export function frameStreams<Unfinished>(): (channel: Channel) => FrameStream<Unfinished> {
  const known = new WeakMap<Channel, FrameStream<Unfinished>>();
  return (channel) => {
    let turns = known.get(channel);
    if (turns === undefined) known.set(channel, (turns = new FrameStream(channel)));
    return turns;
  };
}
