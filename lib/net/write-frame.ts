import { ByteBuffer } from '../buffer/byte-buffer.js';
import { PinnedBytes } from '../channel/pinned-bytes.js';
import type { WritableByteChannel } from '../channel/channels.js';
import { closedError, IOError, withBytesTransferred } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { throwIfAborted, type AbortOptions, type WaitOptions } from '../wait/options.js';
import { waitFor } from '../wait/run.js';
import { checkChannel, HEADER_BYTES, frameStreams } from './frame-stream.js';

/** A frame that went out in part, and the error that stopped it. */
interface CutFrame {
  sent: number;
  length: number;
  cause: unknown;
}

// A message up to this size is copied behind its header, so that the frame is one write.
const JOINED_BYTES = 64 << 10;
const frameStreamOf = frameStreams<CutFrame>();

function cutError({ sent, length, cause }: CutFrame): IOError {
  const message = `An earlier frame was cut after ${sent} of its ${length} bytes, so no frame can follow it`;
  return new IOError(message, { code: 'ERR_FRAME_CUT', cause });
}

/** The buffers to write: the header, with the message behind it or in a buffer of its own. */
function partsOf(message: ByteBuffer, pinned: PinnedBytes): ByteBuffer[] {
  const { length } = pinned;
  if (length > JOINED_BYTES) return [ByteBuffer.allocate(HEADER_BYTES).putInt(0, length), message];
  const frame = Buffer.allocUnsafe(HEADER_BYTES + length);
  frame.set(pinned.next(), frame.writeInt32BE(length));
  return [ByteBuffer.wrap(frame)];
}

async function writeAll(
  channel: WritableByteChannel,
  parts: ByteBuffer[],
  options: AbortOptions,
): Promise<void> {
  for (const part of parts) {
    throwIfAborted(options.signal);
    await channel.write(part, options);
    if (part.hasRemaining()) throw new IOError('The channel did not write all that it was given');
  }
}

/**
 * Writes all of `src` behind its four-byte big-endian length, and advances it. Calls on one channel send whole
 * frames in call order. An error's `bytesTransferred` counts the header too. After a call has failed, been aborted
 * or timed out with part of its frame sent, later calls fail with `ERR_FRAME_CUT`: the peer would misread them.
 */
export async function writeFrame(
  channel: WritableByteChannel,
  src: ByteBuffer | Uint8Array,
  options?: WaitOptions,
): Promise<void> {
  checkChannel(channel, 'write');
  const frames = frameStreamOf(channel);
  const pinned = PinnedBytes.source(src);
  let sent = 0;
  try {
    warnOfUnknownOptions(options, ['signal', 'timeout']);
    const message = src instanceof ByteBuffer ? src.slice() : ByteBuffer.wrap(src);
    await frames.run('writeFrame', options, async (passedOn) => {
      const cut = frames.takeUnfinished();
      if (cut !== undefined) {
        frames.leaveUnfinished(cut);
        throw channel.isOpen() ? cutError(cut) : closedError();
      }
      // Copying from cold pages of a mapping would block the event loop. A longer message is left to the channel.
      const loading = pinned.length > JOINED_BYTES ? undefined : pinned.loadAhead();
      if (loading !== undefined) await waitFor(loading, passedOn.signal);
      const parts = partsOf(message, pinned);
      const length = HEADER_BYTES + pinned.length;
      try {
        await writeAll(channel, parts, passedOn);
        sent = length;
      } catch (cause) {
        sent = parts.reduce((sum, part) => sum + part.position(), 0);
        if (sent > 0 && sent < length) frames.leaveUnfinished({ sent, length, cause });
        throw cause;
      }
    });
  } catch (error) {
    throw withBytesTransferred(error, sent);
  } finally {
    pinned.advance(Math.max(sent - HEADER_BYTES, 0));
    pinned.release();
  }
}
