import { illegalArgument, isBytes } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { PinnedBytes, type Bytes } from '../channel/pinned-bytes.js';
import type { MemoryRange } from '../addon/device-calls.js';
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { DeviceThread } from './device-thread.js';
import type { OpenedDevice } from './opening.js';
import { copyBack, Staging } from './staging.js';
import type { Steps } from '../wait/wait.js';

const INT32 = 'a signed or unsigned 32-bit integer';

function isInt32(value: unknown): value is number {
  return typeof value === 'number' && (value === (value | 0) || value === value >>> 0);
}

/** A request number, taken apart as `_IOC` of x64 and arm64 puts it together. Older requests have no such parts. */
class Request {
  readonly number: number;
  readonly size: number;
  /** Whether the driver writes to the argument. */
  readonly fills: boolean;

  constructor(request: unknown) {
    if (!isInt32(request)) throw illegalArgument('request', INT32, request);
    this.number = request >>> 0;
    this.size = request >>> 30 === 0 ? 0 : (request >>> 16) & 0x3fff;
    this.fills = request >>> 31 === 1 && this.size > 0;
  }

  tooSmall(given: string): IllegalArgumentError {
    const name = `0x${this.number.toString(16)}`;
    return new IllegalArgumentError(`The request ${name} needs a buffer of ${this.size} bytes, not ${given}`);
  }
}

/** A device's ioctls. Each has a thread to itself, since one may wait for what another is to cause. */
export class Controls {
  readonly #device: OpenedDevice;
  #spare: DeviceThread | undefined;

  constructor(device: OpenedDevice) {
    this.#device = device;
  }

  *ioctl(requestNumber: number, argument: number | Bytes = 0): Steps<number> {
    const request = new Request(requestNumber);
    if (argument instanceof ByteBuffer || isBytes(argument)) return yield* this.#withBytes(request, argument);
    if (!isInt32(argument))
      throw illegalArgument('argument', `a ByteBuffer, a Uint8Array or ${INT32}`, argument);
    // The driver would take the number for an address to write to.
    if (request.fills) throw request.tooSmall('a number');
    return yield* this.#call(request, [argument]);
  }

  /** Only once every call has ended. */
  close(): void {
    this.#spare?.retire();
  }

  *#withBytes(request: Request, bytes: Bytes): Steps<number> {
    // Drivers also fill buffers that their request numbers call input.
    const copiesBack = request.fills || !(bytes instanceof ByteBuffer && bytes.isReadOnly());
    const pinned = copiesBack ? PinnedBytes.destination(bytes) : PinnedBytes.source(bytes);
    const staging = new Staging();
    try {
      if (pinned.length < request.size) throw request.tooSmall(`one of ${pinned.length}`);
      const range = staging.copyOf(pinned.next());
      pinned.throwIfFaulted();
      const result = yield* this.#call(request, range);
      if (copiesBack) copyBack(range, pinned.next());
      pinned.throwIfFaulted();
      return result;
    } finally {
      staging.release();
      pinned.release();
    }
  }

  *#call({ number }: Request, argument: [value: number] | MemoryRange): Steps<number> {
    const { handle, path } = this.#device;
    const own = this.#spare ?? new DeviceThread(path);
    this.#spare = undefined;
    try {
      return yield* own.complete('ioctl', (thread) =>
        addon().startControl(thread, handle, number, ...argument),
      );
    } finally {
      this.close();
      this.#spare = own;
    }
  }
}
