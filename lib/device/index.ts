export { DeviceChannel } from './device-channel.js';
export type { DeviceFlags, DeviceOpenOptions, DeviceStrategy } from './opening.js';
export type { DeviceReadStream, DeviceStreamOptions, DeviceWriteStream } from './streams.js';
