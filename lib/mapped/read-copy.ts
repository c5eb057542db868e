import { constants } from 'node:buffer';
import { addon } from '../addon/addon.js';
import { checkCount } from '../arguments.js';
import { OutOfMemoryError } from '../errors.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Mapping } from './mapping.js';

// Copying up to this much costs the event loop less than a trip to the thread pool does.
const ON_LOOP_BYTES = 1 << 18;

/** Not from Node's pool, where a short Buffer that is kept would hold on to a whole slab. */
function allocate(length: number): Buffer {
  checkCount('length', length, constants.MAX_LENGTH);
  try {
    return Buffer.allocUnsafeSlow(length);
  } catch (cause) {
    throw new OutOfMemoryError(`Cannot allocate ${length} bytes on the heap`, { cause });
  }
}

/** A copy of a checked range of the mapping of a whole file. */
export function* readCopy(mapping: Mapping, position: number, length: number, run: Run): Steps<Buffer> {
  const copy = allocate(length);
  if (run.background && length <= ON_LOOP_BYTES && mapping.isReadable) {
    // Anything but a full count, for a cold page, a cut or a file system that refuses, is left to the mapping.
    if (addon().readIfCached(mapping.fd, position, copy, 0, length) === length) return copy;
  }
  for (const [done, count] of mapping.steps(length, run)) {
    const part = count < length ? copy.subarray(done, done + count) : copy;
    yield addon().readMapping(mapping.handle, position + done, count, part, run.background);
    mapping.checkFault(position + done, count);
  }
  return copy;
}
