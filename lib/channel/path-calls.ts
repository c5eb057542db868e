// Awaited calls on paths. They use Node's callbacks, because a call of its promise API aborts the whole process if its
// worker is terminated at that moment (seen on Node 20).
import fs, { type BigIntStats, type Dirent } from 'node:fs';
import { promisify } from 'node:util';

export async function statusOf(path: string | Buffer): Promise<BigIntStats> {
  return await promisify(fs.stat)(path, { bigint: true });
}

/** It gives a string, since Yarn's Plug'n'Play gives one even when it is asked for a Buffer. */
export function realPathOf(path: string | Buffer, encoding: BufferEncoding = 'utf8'): Promise<string> {
  return new Promise((resolve, reject) => {
    fs.realpath.native(path, encoding, (error, real) => {
      if (error) reject(error);
      else resolve(real);
    });
  });
}

export async function readText(path: string): Promise<string> {
  return await promisify(fs.readFile)(path, 'utf8');
}

export async function entriesOf(folder: string): Promise<Dirent[]> {
  return await promisify(fs.readdir)(folder, { withFileTypes: true });
}
