/**
 * Buffers, file channels, mapped files, sorted indexes and device channels.
 * @module nio-native
 */
export type { Path } from './arguments.js';
export * from './buffer/index.js';
export type { ByteChannel, Channel, ReadableByteChannel, WritableByteChannel } from './channel/channels.js';
export type { Bytes } from './channel/pinned-bytes.js';
export * from './file/index.js';
export type { FileOpenOptions } from './channel/open.js';
export * from './mapped/index.js';
export { LiveFile, type LiveFileOptions } from './live/live-file.js';
export * from './search/index.js';
export { sortRecords, type SortOptions } from './search/sort-records.js';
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
export type { AbortOptions, WaitOptions } from './wait/options.js';
