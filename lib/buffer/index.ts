export { ByteBuffer, type AllocateDirectOptions } from './byte-buffer.js';
export { ByteOrder } from './byte-order.js';
export { CharBuffer } from './char-buffer.js';
export type { NioBuffer } from './nio-buffer.js';
export type { TypedBuffer } from './typed-buffer.js';
export { DoubleBuffer, FloatBuffer, IntBuffer, LongBuffer, ShortBuffer } from './number-buffers.js';
