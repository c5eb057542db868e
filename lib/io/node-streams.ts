import { Readable, Writable } from 'node:stream';
import { setImmediate } from 'node:timers';
import { types } from 'node:util';
import { checkPositive, MAX_CAPACITY } from '../arguments.js';
import { fromNodeError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { runAll } from './errors.js';
import { checkInput, type InputStream } from './input-stream.js';
import { checkOutput, type OutputStream } from './output-stream.js';
import { CHUNK_BYTES } from './read-loops.js';

/** Options of {@link toReadable}. */
export interface ToReadableOptions {
  /** The most bytes in a chunk, and about as many as are read ahead; 65,536 by default. */
  highWaterMark?: number | undefined;
}

type Callback = (error?: Error | null) => void;

function asError(thrown: unknown): Error {
  // A DOMException is no native error before Node 24, and an error of another realm is no instance of ours.
  const isError = types.isNativeError(thrown) || typeof (Object(thrown) as Partial<Error>).stack === 'string';
  return isError ? (thrown as Error) : fromNodeError(thrown);
}

/** Runs `work` and tells one of Node's callbacks how it went. */
export function settle(callback: Callback, work: () => void): void {
  try {
    work();
  } catch (error) {
    callback(asError(error));
    return;
  }
  callback();
}

/** Closes `stream`, and tells `callback` of the `error` that came before, or else of a failure to close. */
function closeAfter(error: Error | null, stream: InputStream | OutputStream, callback: Callback): void {
  const rethrow = (): void => {
    if (error !== null) throw error;
  };
  settle(callback, runAll.bind(null, [rethrow, stream.close.bind(stream)]));
}

/**
 * A Node `Readable` of the bytes of `input`, which it closes when it ends or is destroyed.
 * The event loop runs between reads, but each read blocks it for as long as `input` takes.
 */
export function toReadable(input: InputStream, options?: ToReadableOptions): Readable {
  checkInput(input);
  const { highWaterMark = CHUNK_BYTES } = warnOfUnknownOptions(options, ['highWaterMark']);
  let spare: Buffer | undefined;
  const readChunk = (): Buffer | null => {
    const room = spare ?? Buffer.alloc(highWaterMark);
    const count = input.read(room);
    if (count < 0) return null;
    // A short chunk is copied, so that it does not keep the whole allocation alive.
    spare = count > room.length / 2 ? undefined : room;
    return spare === undefined ? room.subarray(0, count) : Buffer.from(room.subarray(0, count));
  };
  const readable = new Readable({
    highWaterMark: checkPositive('highWaterMark', highWaterMark, MAX_CAPACITY),
    read: () => {
      setImmediate(() => {
        if (readable.destroyed) return;
        let chunk: Buffer | null;
        try {
          chunk = readChunk();
        } catch (error) {
          readable.destroy(asError(error));
          return;
        }
        readable.push(chunk);
      });
    },
    destroy: (error, callback) => {
      closeAfter(error, input, callback);
    },
  });
  return readable;
}

/** A Node `Writable` into `output`, which it closes before `'finish'`, or when it is destroyed. */
export function toWritable(output: OutputStream): Writable {
  checkOutput(output);
  let isClosed = false;
  const close = (error: Error | null, callback: Callback): void => {
    const wasClosed = isClosed;
    isClosed = true;
    if (wasClosed) callback(error);
    else closeAfter(error, output, callback);
  };
  return new Writable({
    write: (chunk: Buffer, _encoding, callback) => {
      settle(callback, () => {
        output.write(chunk);
      });
    },
    final: close.bind(null, null),
    destroy: close,
  });
}
