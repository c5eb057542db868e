/**
 * Synchronous byte streams and filters, as in `java.io`, and their bridges to Node's streams and to channels.
 * @module nio-native/io
 */
export { BufferedOutputStream } from './buffered-output-stream.js';
export { ByteArrayDataSource } from './byte-array-data-source.js';
export { Channels, type SyncReadableChannel, type SyncWritableChannel } from './channels.js';
export type { DataInput } from './data-input.js';
export type { DataOutput } from './data-output.js';
export { DataInputStream, DataOutputStream } from './data-streams.js';
export { DigestInputStream, DigestOutputStream } from './digest-streams.js';
export { LineTooLongError, UTFDataFormatError } from './errors.js';
export { FileInputStream, FileOutputStream } from './file-streams.js';
export { FilterOutputStream } from './filter-streams.js';
export { BufferedInputStream, FilterInputStream, InputStream } from './input-stream.js';
export { LineInputStream, LineOutputStream, type LineInputOptions } from './line-streams.js';
export {
  ByteArrayInputStream,
  ByteArrayOutputStream,
  ByteBufferInputStream,
  SharedByteArrayInputStream,
} from './memory-streams.js';
export { toReadable, toWritable, type ToReadableOptions } from './node-streams.js';
export { OutputStream } from './output-stream.js';
export { PrintStream } from './print-stream.js';
export { PushbackInputStream } from './pushback-input-stream.js';
export { RandomAccessFile, type RandomAccessMode } from './random-access-file.js';
export { SequenceInputStream } from './sequence-input-stream.js';
export { SharedFileInputStream } from './shared-file-input-stream.js';
export type { SharedInputStream } from './shared-input-stream.js';
export type { CharsetOptions } from './text.js';
