export { DeviceChannel } from './device-channel.js';
export type { IoctlOptions, IoctlPointer } from './ioctl-buffers.js';
export { ioctlRequest } from './ioctl-request.js';
export type { DeviceLineSettings } from './line-settings.js';
export type { DeviceSignalChanges, DeviceSignals } from './line.js';
export type { DeviceInfo, DeviceListOptions } from './list.js';
export type { DeviceFlags, DeviceFromOptions, DeviceOpenOptions, DeviceStrategy } from './options.js';
export type { DeviceReadOptions, DeviceReadUntilOptions, DeviceTransferOptions } from './options.js';
export type { DeviceReadStream, DeviceStreamOptions, DeviceWriteStream } from './streams.js';
