import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { addon } from '../addon/addon.js';
import { illegalArgument } from '../arguments.js';
import type { Bytes } from '../channel/pinned-bytes.js';
import { Backoff } from '../wait/backoff.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import type { Steps, Wait } from '../wait/wait.js';
import { Calls } from './calls.js';
import { DeviceThread, type StartJob } from './device-thread.js';
import { checked } from './errors.js';
import { IoctlBuffers, isBuffer } from './ioctl-buffers.js';
import { INT32, isInt32, Request } from './ioctl-request.js';

// An ioctl that takes longer is taken to be waiting for an event, which may be one that the next is to cause.
const TURN_MILLISECONDS = 500;
// The idle threads that are kept: enough for ioctls, `disconnected` and `urgent` side by side.
const SPARE_THREADS = 3;

/** The calls that neither read nor write. Ioctls run in call order, but one that goes on waiting lets the others pass. */
export class Controls extends Calls {
  readonly #queue = new CallQueue();
  readonly #spares: DeviceThread[] = [];
  #turnEnd = Infinity;

  /** One ioctl. It waits for its turn, unless the steps that make it have that already. */
  *ioctl(number: number, argument: number | Bytes = 0, pointers?: unknown, hasTurn = false): Steps<number> {
    const [request, { handle }] = [new Request(number), this.device];
    if (!isBuffer(argument)) {
      if (!isInt32(argument))
        throw illegalArgument('argument', `a ByteBuffer, a Uint8Array or ${INT32}`, argument);
      if (pointers !== undefined) throw illegalArgument('An argument with pointers', 'a buffer', argument);
      // The driver would take the number for an address to write to. At 0 it can do no harm.
      if (request.fills && argument !== 0) throw request.tooSmall('a number');
      return yield* this.#control(
        (own) => addon().startControl(own, handle, request.number, argument),
        hasTurn,
      );
    }
    const buffers = new IoctlBuffers();
    try {
      const staged = buffers.stage(request, argument, pointers);
      const start: StartJob = (own) => addon().startBufferControl(own, handle, request.number, ...staged);
      const result = yield* this.#control(start, hasTurn);
      buffers.copyBack();
      return result;
    } finally {
      buffers.release();
    }
  }

  /** Runs `steps` after those of the calls before. */
  *inTurn<Result>(steps: Steps<Result>): Steps<Result> {
    const turn = this.#queue.join();
    let timer: NodeJS.Timeout | undefined;
    try {
      if (turn.mustWait) yield this.#waitFor(turn);
      this.#turnEnd = performance.now() + TURN_MILLISECONDS;
      timer = setTimeout(this.#leave, TURN_MILLISECONDS, turn);
      return yield* steps;
    } finally {
      clearTimeout(timer);
      this.#leave(turn);
    }
  }

  /** Makes a system call on a thread that nothing else is using, and returns its result or errno. */
  *call(start: StartJob, transient?: number[]): Steps<number> {
    const thread = this.#spares.pop() ?? new DeviceThread(this.device.path);
    try {
      return yield* thread.complete(start, transient);
    } finally {
      if (thread.isHeld || this.#spares.length === SPARE_THREADS) thread.retire();
      else this.#spares.push(thread);
    }
  }

  /** Ends the threads. Every call must have ended. */
  close(): void {
    for (const thread of this.#spares) thread.retire();
  }

  *#control(start: StartJob, hasTurn: boolean): Steps<number> {
    return checked(
      yield* hasTurn ? this.call(start) : this.inTurn(this.call(start)),
      'ioctl',
      this.device.path,
    );
  }

  readonly #leave = (turn: Turn): void => {
    if (turn.hasLeft) return;
    if (!turn.mustWait) this.#turnEnd = Infinity;
    this.#queue.leave(turn);
  };

  /** A Sync call queues too. Since it blocks the event loop, it runs the calls before it by itself. */
  #waitFor(turn: Turn): Wait {
    let isSync = true;
    return {
      listen: (resume) => {
        isSync = false;
        turn.listen(resume);
      },
      block: (milliseconds) => {
        if (isSync) this.#driveOthers();
        if (isSync && turn.mustWait) new Backoff(0).block(milliseconds);
        return !turn.mustWait && turn.cancel();
      },
      cancel: () => turn.cancel(),
    };
  }

  #driveOthers(): void {
    const { first } = this.#queue;
    if (first !== undefined && performance.now() >= this.#turnEnd) this.#leave(first);
    for (const call of this.pending) call.block(0);
  }
}
