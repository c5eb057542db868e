/**
 * Socket channels, a selector over sockets and devices, and length-prefixed frames on any channel.
 * @module nio-native/net
 */
export type { InetSocketAddress, SocketAddress, SocketOptions, UnixSocketAddress } from './address.js';
export { CancelledKeyError, ClosedSelectorError, FrameTooLongError } from './errors.js';
export { readFrame, type ReadFrameOptions } from './read-frame.js';
export { SelectionKey } from './selection-key.js';
export { Selector } from './selector.js';
export { ServerSocketChannel, type ServerSocketOptions } from './server-socket-channel.js';
export { SocketChannel, type StreamPair } from './socket-channel.js';
export { writeFrame } from './write-frame.js';
