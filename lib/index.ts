/**
 * Buffers, file channels, mapped files, sorted indexes and device channels.
 * @module nio-native
 */
export type { Path } from './arguments.js';
export { ByteBuffer, type AllocateDirectOptions } from './buffer/byte-buffer.js';
export { ByteOrder } from './buffer/byte-order.js';
export { CharBuffer } from './buffer/char-buffer.js';
export { DoubleBuffer, FloatBuffer, IntBuffer, LongBuffer, ShortBuffer } from './buffer/number-buffers.js';
export type { ByteChannel, Channel, ReadableByteChannel, WritableByteChannel } from './channel/channels.js';
export * from './device/index.js';
export {
  AbortError,
  ArithmeticError,
  BufferOverflowError,
  BufferUnderflowError,
  ClosedBufferError,
  ClosedChannelError,
  EOFError,
  IllegalArgumentError,
  IllegalStateError,
  IndexOutOfBoundsError,
  InvalidMarkError,
  IOError,
  MappingFaultError,
  NioError,
  NonReadableChannelError,
  NonWritableChannelError,
  OutOfMemoryError,
  OverlappingFileLockError,
  ReadOnlyBufferError,
  TimeoutError,
  UnsupportedOperationError,
} from './errors.js';
export type { AbortOptions, WaitOptions } from './waiting.js';
