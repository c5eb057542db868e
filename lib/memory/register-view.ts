// V8 may make a DataView's access byte by byte, twice or not at all. A device's register needs exactly one access
// of its own width, so a buffer over a device has this in place of its DataView.
import { addon } from '../addon/addon.js';
import type { MemoryHandle } from '../addon/handles.js';

const WIDTHS = {
  Int8: 1,
  Uint8: 1,
  Int16: 2,
  Uint16: 2,
  Int32: 4,
  Uint32: 4,
  Float32: 4,
  BigInt64: 8,
  BigUint64: 8,
  Float64: 8,
} as const;

const scratchBytes = new Uint8Array(new ArrayBuffer(8));
const scratch = new DataView(scratchBytes.buffer);

/** Reads and writes native memory from `base` on, by one native call for each value. */
export class RegisterView extends DataView<ArrayBuffer> {
  readonly #memory: MemoryHandle;
  readonly #base: number;

  static {
    for (const type of Object.keys(WIDTHS) as (keyof typeof WIDTHS)[]) {
      const width = WIDTHS[type];
      function get(this: RegisterView, offset: number, littleEndian?: boolean): number | bigint {
        return this.fetch(offset, width)[`get${type}`](0, littleEndian);
      }
      function set(this: RegisterView, offset: number, value: never, littleEndian?: boolean): void {
        scratch[`set${type}`](0, value, littleEndian);
        addon().copyIn(this.#memory, this.#base + offset, scratchBytes, 0, width);
      }
      // Defined, not assigned, which --frozen-intrinsics would refuse.
      Object.defineProperties(this.prototype, {
        [`get${type}`]: { value: get },
        [`set${type}`]: { value: set },
      });
    }
  }

  constructor(memory: MemoryHandle, base: number) {
    super(scratch.buffer, 0, 0);
    this.#memory = memory;
    this.#base = base;
  }

  /** A plain view that holds a copy of one value at offset 0. */
  fetch(offset: number, width: number): DataView {
    addon().copyOut(this.#memory, this.#base + offset, scratchBytes, 0, width);
    return scratch;
  }
}
