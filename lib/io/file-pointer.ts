// The position of a file stream. Node cannot seek. The addon can, but the streams also have to work without it.
import { readFileSync } from 'node:fs';
import { addon } from '../addon/addon.js';
import { checkCount } from '../arguments.js';
import { succeeded } from '../wait/run.js';
import { bytesTransferredBy } from './errors.js';
import { CHUNK_BYTES } from './read-loops.js';
import type { StreamFile } from './stream-file.js';

let hasAddon: boolean | undefined;

export function canMoveDescriptors(): boolean {
  try {
    return (hasAddon ??= Boolean(addon()));
  } catch {
    return (hasAddon = false);
  }
}

function positionInProc(fd: number): number | undefined {
  try {
    return Number(/\d+/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[0]);
  } catch {
    return undefined;
  }
}

/** Reads and writes in sequence. It counts the position itself while nobody else has the descriptor. */
export class FilePointer {
  /** Null if the descriptor's position is the one that counts. */
  #own: number | null;
  /** Where a move has left the descriptor behind. Only then do calls name a position, since /proc may refuse that. */
  #descriptorLeftAt: number | undefined;

  constructor(readonly file: StreamFile) {
    this.#own = file.seekable ? 0 : null;
  }

  /** Whether {@link moveTo} works, if this is a regular file. */
  get canMove(): boolean {
    return this.#own !== null || canMoveDescriptors();
  }

  /** The position in a regular file. It is known if {@link canMove}, and otherwise only on Linux. */
  position(): number | undefined {
    const { fd, path } = this.file;
    this.file.checkOpen();
    if (this.#own !== null) return this.#own;
    return canMoveDescriptors() ? succeeded(addon().tell(fd), 'lseek', path) : positionInProc(fd);
  }

  moveTo(position: number): void {
    this.file.checkOpen();
    if (this.#own === null) {
      this.#moveDescriptor(position);
    } else {
      this.#descriptorLeftAt ??= this.#own;
      this.#own = position;
    }
  }

  /** Brings the descriptor to the position, and leaves the position to it from now on. */
  handOver(): void {
    if (this.#own !== null && this.#descriptorLeftAt !== undefined) this.#moveDescriptor(this.#own);
    this.#own = null;
  }

  read(bytes: Uint8Array, offset: number, length: number): number {
    const count = this.file.read(bytes, offset, length, this.#namedPosition());
    this.#advance(count);
    return count;
  }

  write(bytes: Uint8Array, offset: number, length: number): void {
    checkCount('The end of a write', (this.#own ?? 0) + length);
    try {
      this.file.write(bytes, offset, length, this.#namedPosition());
    } catch (error) {
      this.#advance(bytesTransferredBy(error));
      throw error;
    }
    this.#advance(length);
  }

  #namedPosition(): number | null {
    return this.#descriptorLeftAt === undefined ? null : this.#own;
  }

  #advance(count: number): void {
    if (this.#own !== null && count > 0) this.#own += count;
  }

  /** Without the addon, only reading moves a descriptor. */
  #moveDescriptor(position: number): void {
    if (canMoveDescriptors()) succeeded(addon().seek(this.file.fd, position), 'lseek', this.file.path);
    else this.#readUpTo(position);
  }

  #readUpTo(position: number): void {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let at = this.#descriptorLeftAt ?? position; at < position; this.#descriptorLeftAt = at) {
      const count = this.file.read(chunk, 0, Math.min(chunk.length, position - at), null);
      if (count < 0) return;
      at += count;
    }
  }
}
