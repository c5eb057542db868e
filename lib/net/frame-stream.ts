// What reading and writing frames share: one frame at a time on a channel, under one deadline.
import { illegalArgument } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { AbortError, TimeoutError } from '../errors.js';
import { CallQueue } from '../wait/call-queue.js';
import { Deadline } from '../wait/deadline.js';
import { throwIfAborted, type AbortOptions, type WaitOptions } from '../wait/options.js';
import { waitFor } from '../wait/run.js';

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
class FrameStream<Unfinished> {
  readonly #channel: Channel;
  readonly #queue = new CallQueue();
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

  /** Runs `work` after the calls before it. A channel may take only a signal, so the timeout is turned into one. */
  async run<Result>(
    name: string,
    options: WaitOptions | undefined,
    work: (options: AbortOptions) => Promise<Result>,
  ): Promise<Result> {
    const deadline = new Deadline(options, name);
    throwIfAborted(deadline.signal);
    let { signal } = deadline;
    if (deadline.timeout !== undefined) {
      const controller = new AbortController();
      signal = controller.signal;
      deadline.start((reason) => {
        controller.abort(reason instanceof TimeoutError ? reason : reason.cause);
      });
    }
    const turn = this.#queue.join();
    try {
      if (turn.mustWait) await waitFor(turn, signal);
      return await work({ signal });
    } catch (error) {
      const isLate = error instanceof AbortError && signal?.aborted && deadline.signal?.aborted !== true;
      throw isLate ? deadline.timeoutError() : error;
    } finally {
      deadline.clear();
      this.#queue.leave(turn);
    }
  }
}

/** Finds, or makes, the frame stream of a channel. */
export function frameStreams<Unfinished>(): (channel: Channel) => FrameStream<Unfinished> {
  const known = new WeakMap<Channel, FrameStream<Unfinished>>();
  return (channel) => {
    let stream = known.get(channel);
    if (stream === undefined) known.set(channel, (stream = new FrameStream(channel)));
    return stream;
  };
}
