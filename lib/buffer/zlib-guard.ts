// A zlib stream hands its input to native code again for every block of output, and Node aborts the process
// if the input was detached in between, as closing a buffer does to its raw views. So a raw view that reaches
// a zlib stream is exchanged for a view of the same memory that lasts. All other input passes untouched.
import { createRequire } from 'node:module';
import type { Transform } from 'node:stream';
import type * as Zlib from 'node:zlib';
import { addon } from '../native.js';
import { rawViewOrigins } from './storage.js';

let isProtected = false;

function lasting(chunk: unknown): unknown {
  if (!(chunk instanceof Uint8Array) || chunk.length === 0) return chunk;
  const origin = rawViewOrigins.get(chunk.buffer);
  const memory = origin?.lease.memory;
  if (origin === undefined || memory === undefined) return chunk;
  return Buffer.from(
    addon().rawView(memory.handle, origin.start + chunk.byteOffset, chunk.length, true) as ArrayBuffer,
  );
}

/** Wraps the `_transform` that all zlib streams share, once. */
export function protectZlib(): void {
  if (isProtected) return;
  isProtected = true;
  const zlib = createRequire(import.meta.url)('node:zlib') as typeof Zlib;
  let owner = (zlib.Gzip as unknown as { prototype: Transform }).prototype;
  while (!Object.hasOwn(owner, '_transform')) owner = Object.getPrototypeOf(owner) as Transform;
  const original = Reflect.get(owner, '_transform');
  // Reflect.set, since under --frozen-intrinsics or a hardened runtime an assignment could throw.
  Reflect.set(
    owner,
    '_transform',
    function (this: Transform, ...[chunk, encoding, done]: Parameters<typeof original>): void {
      original.call(this, lasting(chunk), encoding, done);
    },
  );
}
