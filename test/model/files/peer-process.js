// The actions of the second process.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { lockedKiB } from './machine.js';

const pinned = [];

const ACTIONS = {
  append: fs.appendFileSync,
  cut: fs.truncateSync,
  rename: fs.renameSync,
  remove: fs.unlinkSync,
  /** Node has no `posix_fadvise`. */
  evict(path) {
    execFileSync('dd', [`of=${path}`, 'oflag=nocache', 'conv=notrunc,fdatasync', 'count=0', 'status=none']);
  },
  /** Keeps the files in memory from now on, and says whether the machine has allowed that. */
  async pin(paths) {
    const { MappedFile } = await import(process.argv[2]);
    try {
      pinned.push(...paths.map((path) => MappedFile.openSync(path)));
      for (const file of pinned) file.lockPagesSync();
      return lockedKiB() > 0;
    } catch {
      return false;
    }
  },
};

process.on('message', async ([action, ...args]) => process.send((await ACTIONS[action](...args)) ?? null));
