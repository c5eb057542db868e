// The model of the folder: which file each path names.
import fs from 'node:fs';
import { join } from 'node:path';
import { FORMATS } from './formats.js';
import { Inode } from './inode.js';

export class Path {
  /** Every file that it has named, with undefined for none. While a sort is under way, its output is missing here. */
  history = [];
  /** Settles when the sort that reads or writes this path is over. */
  sorting;
  /** Settles when the peer has renamed or removed it. */
  renaming;

  constructor(directory, name) {
    this.name = name;
    this.path = join(directory, name);
    this.format = FORMATS[name];
  }

  get inode() {
    return this.history.at(-1);
  }

  /** Writes a new file at `path`, which is this path or is about to be renamed to it. */
  create(path, size, seed) {
    const bytes = this.format.continuation(Buffer.alloc(0), size, seed);
    fs.writeFileSync(path, this.name === 'draft' ? this.format.reversed(bytes) : bytes);
    return this.adopt(path);
  }

  adopt(path) {
    this.history.push(new Inode(path, this.format));
    return this.inode;
  }

  /** The number of the file that the path really names, or undefined. */
  realNumber() {
    return fs.statSync(this.path, { throwIfNoEntry: false })?.ino;
  }
}
