// What a sort requires of its input and its output.
import { fstatSync, type BigIntStats } from 'node:fs';
import { constants } from 'node:os';
import { fromNodeError, IllegalArgumentError, IOError, systemError } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import { realPathOf, statusOf } from '../channel/path-calls.js';
import type { Layout } from './layout.js';

/** The input as it was when the sort began. */
export class SortInput {
  readonly size: number;
  readonly #opened: BigIntStats;

  constructor(readonly file: OpenFile) {
    const status = (this.#opened = this.#status());
    if (status.isDirectory()) throw systemError(-constants.errno.EISDIR, 'open', file.path);
    // A pipe or a device such as /dev/zero would pass for an empty file.
    if (!status.isFile() && !status.isBlockDevice())
      throw new IllegalArgumentError(`The input '${file.name}' is not a regular file: copy it to one first`);
    this.size = file.size();
  }

  is(other: BigIntStats | undefined): boolean {
    return other?.dev === this.#opened.dev && other.ino === this.#opened.ino;
  }

  /** The number of records. Unlike a search, a sort needs the last one whole. */
  count({ offset, stride, count }: Layout): number {
    const { size } = this;
    const subject = `'${this.file.name}' has ${size} bytes`;
    if (offset > size) throw new IllegalArgumentError(`${subject}, fewer than the offset of ${offset}`);
    const spare = (size - offset) % stride;
    const whole = (size - offset - spare) / stride;
    if (count === undefined ? spare === 0 : count <= whole) return count ?? whole;
    const records = `whole records of ${stride} bytes from offset ${offset}`;
    throw new IllegalArgumentError(
      count === undefined
        ? `${subject}, which is not ${records}: ${spare} are left over. Check stride and offset, or give a count`
        : `${subject}, too few for ${count} ${records}`,
    );
  }

  /** The output would otherwise mix two versions, or take the place of records that were added meanwhile. */
  checkUnchanged(): void {
    if (this.file.size() !== this.size || this.#status().mtimeNs !== this.#opened.mtimeNs)
      throw this.changedError('was changed');
  }

  changedError(how: string): IOError {
    const size = this.file.size();
    const change = size < this.size ? `was truncated from ${this.size} to ${size} bytes` : how;
    return new IOError(`'${this.file.name}' ${change} while it was being sorted`, {
      code: 'ERR_INPUT_CHANGED',
      path: this.file.path,
    });
  }

  #status(): BigIntStats {
    try {
      return fstatSync(this.file.fd, { bigint: true });
    } catch (error) {
      throw fromNodeError(error, this.file.path);
    }
  }
}

/** Whether two paths lead to the same name. Unlike a comparison of their files, this holds however often those are replaced. */
export async function isSameName(first: Buffer, second: Buffer): Promise<boolean> {
  // Latin-1 keeps apart names that are not UTF-8. A path that cannot be followed gets its error when it is opened.
  const follow = (path: Buffer): Promise<string> =>
    realPathOf(path, 'latin1').catch(() => path.toString('latin1'));
  return first.equals(second) || (await follow(first)) === (await follow(second));
}

/** The file that the output will replace, if there is one. Refuses what a rename must not replace. */
export async function replacedFile(path: string | Buffer): Promise<BigIntStats | undefined> {
  let status: BigIntStats;
  try {
    status = await statusOf(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw fromNodeError(error);
  }
  if (status.isFile()) return status;
  if (status.isDirectory()) throw systemError(-constants.errno.EISDIR, 'open', String(path));
  throw new IllegalArgumentError(
    `The output '${String(path)}' is not a regular file, and a sort would replace it`,
  );
}
