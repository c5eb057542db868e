export { FileChannel } from './file-channel.js';
export { FileLock } from './file-lock.js';
export { syncDirectory, syncDirectorySync } from './sync-directory.js';
export type { TransferOptions } from './transfer.js';
