import { checkCount, MAX_CAPACITY } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import type { ReadableByteChannel } from '../channel/channels.js';
import { EOFError, IOError, withBytesTransferred } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { throwIfAborted, type AbortOptions, type WaitOptions } from '../wait/options.js';
import { FrameTooLongError } from './errors.js';
import { checkChannel, HEADER_BYTES, frameStreams } from './frame-stream.js';

/** Options of {@link readFrame}. */
export interface ReadFrameOptions extends WaitOptions {
  /** The longest message to accept, in bytes; 64 MiB by default. */
  maxLength?: number | undefined;
}

interface IncomingFrame {
  header: ByteBuffer;
  body: ByteBuffer | undefined;
}

const DEFAULT_MAX_LENGTH = 64 << 20;
const frameStreamOf = frameStreams<IncomingFrame>();

/** Whether `buffer` was filled before the input ended. */
async function fill(
  channel: ReadableByteChannel,
  buffer: ByteBuffer,
  options: AbortOptions,
): Promise<boolean> {
  while (buffer.hasRemaining()) {
    throwIfAborted(options.signal);
    const before = buffer.position();
    if ((await channel.read(buffer, options)) < 0) return false;
    if (buffer.position() === before)
      throw new IOError('The channel neither read a byte nor reported its end');
  }
  return true;
}

async function complete(
  channel: ReadableByteChannel,
  frame: IncomingFrame,
  maxLength: number,
  options: AbortOptions,
): Promise<ByteBuffer | null> {
  const { header } = frame;
  if (!(await fill(channel, header, options))) {
    if (header.position() === 0) return null;
    throw new EOFError(
      `The input ended after ${header.position()} of the ${HEADER_BYTES} bytes of a frame's length`,
    );
  }
  const length = header.getUnsignedInt(0);
  if (length > maxLength) throw new FrameTooLongError(length, maxLength);
  const body = (frame.body ??= ByteBuffer.allocate(length));
  if (await fill(channel, body, options)) return body.flip();
  throw new EOFError(`The input ended after ${body.position()} of the ${length} bytes of a frame`);
}

/**
 * Reads one message from behind its four-byte big-endian length, and not a byte more. Resolves to null if the
 * input ends between frames. Calls on one channel get whole frames in call order; what a failed, aborted or
 * timed-out call had read of a frame is kept for the next.
 * @throws EOFError if the input ends within a frame, or FrameTooLongError before anything is allocated.
 */
export async function readFrame(
  channel: ReadableByteChannel,
  options?: ReadFrameOptions,
): Promise<ByteBuffer | null> {
  checkChannel(channel, 'read');
  const { maxLength = DEFAULT_MAX_LENGTH } = warnOfUnknownOptions(options, [
    'maxLength',
    'signal',
    'timeout',
  ]);
  checkCount('maxLength', maxLength, MAX_CAPACITY);
  const frames = frameStreamOf(channel);
  let received = 0;
  try {
    return await frames.run('readFrame', options, async (passedOn) => {
      const frame = frames.takeUnfinished() ?? { header: ByteBuffer.allocate(HEADER_BYTES), body: undefined };
      try {
        return await complete(channel, frame, maxLength, passedOn);
      } catch (error) {
        received = frame.header.position() + (frame.body?.position() ?? 0);
        if (received > 0) frames.leaveUnfinished(frame);
        throw error;
      }
    });
  } catch (error) {
    throw withBytesTransferred(error, received);
  }
}
