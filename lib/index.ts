/**
 * Buffers, file channels, mapped files, sorted indexes and device channels.
 * @module nio-native
 */
export type { Path } from './arguments.js';
export { ByteBuffer, type AllocateDirectOptions } from './buffer/byte-buffer.js';
export { ByteOrder } from './buffer/byte-order.js';
export { CharBuffer } from './buffer/char-buffer.js';
export type { NioBuffer } from './buffer/nio-buffer.js';
export type { TypedBuffer } from './buffer/typed-buffer.js';
export { DoubleBuffer, FloatBuffer, IntBuffer, LongBuffer, ShortBuffer } from './buffer/number-buffers.js';
export type { ByteChannel, Channel, ReadableByteChannel, WritableByteChannel } from './channel/channels.js';
export type { Bytes } from './buffer/loan.js';
export { FileChannel } from './channel/file-channel.js';
export { FileLock } from './channel/file-lock.js';
export type { FileOpenOptions } from './channel/open.js';
export { syncDirectory, syncDirectorySync } from './channel/sync-directory.js';
export type { TransferOptions } from './channel/transfer.js';
export { MapMode, type Advice } from './mapped/map-mode.js';
export type { MapOptions } from './mapped/map-window.js';
export { MappedByteBuffer } from './mapped/mapped-byte-buffer.js';
export { MappedFile, type MappedFileOptions } from './mapped/mapped-file.js';
export type { IndexKey, IndexKeys, IndexKeyType } from './mapped/index-keys.js';
export { SortedIndex, type SortedIndexOptions } from './mapped/sorted-index.js';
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
