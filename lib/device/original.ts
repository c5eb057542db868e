import { close, closeSync } from 'node:fs';
import { checkBoolean } from '../arguments.js';
import { descriptorOf, pathOfDescriptor } from '../channel/descriptor.js';
import { IllegalArgumentError } from '../errors.js';

/** A descriptor, or an object that holds one, such as a `FileHandle`. */
export type Descriptor = number | { readonly fd: number };

// A FileHandle closes itself when it is collected, but a bare number does not.
const adoptedNumbers = new FinalizationRegistry<number>((fd) => {
  close(fd, () => undefined);
});

/** What `DeviceChannel.from` was given. The channel works on a duplicate, since the owner may close this. */
export class Original {
  readonly fd: number;
  readonly path: string;
  readonly isAdopted: boolean;
  /** The closing of an adopted `FileHandle`, once that has begun. */
  closed: Promise<unknown> | undefined;
  readonly #holder: { close(): unknown } | undefined;

  constructor(given: Descriptor, autoClose: unknown = false) {
    this.fd = descriptorOf(given);
    this.path = pathOfDescriptor(this.fd) ?? `descriptor ${this.fd}`;
    this.isAdopted = checkBoolean('autoClose', autoClose);
    if (!this.isAdopted || typeof given === 'number') return;
    if (typeof Reflect.get(given, 'close') !== 'function')
      throw new IllegalArgumentError('autoClose needs a descriptor, or an object with a close method');
    this.#holder = given as Descriptor & { close(): unknown };
  }

  /** To be called when the channel exists. Until then, a failure leaves the descriptor with its owner. */
  takeOver(): void {
    if (this.isAdopted && this.#holder === undefined) adoptedNumbers.register(this, this.fd, this);
  }

  /** Closes an adopted descriptor. While the duplicate is open, that does not reach the driver. */
  release(): void {
    if (this.#holder !== undefined) {
      this.closed = Promise.allSettled([this.#holder.close()]);
    } else if (adoptedNumbers.unregister(this)) {
      try {
        closeSync(this.fd);
      } catch {
        // Its former owner has closed it already.
      }
    }
  }
}
