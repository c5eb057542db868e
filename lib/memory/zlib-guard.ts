// Only for the deprecated asBuffer(): nothing here runs, and node:zlib is not loaded, until that is called.
// A zlib stream hands its input to native code again for every block of output, and Node aborts the process
// if the input was detached in between, as closing a buffer does to its raw views. So a raw view that reaches
// a zlib stream is exchanged for a view of the same memory that lasts. All other input passes untouched.
import { createRequire } from 'node:module';
import type { Transform } from 'node:stream';
import type * as Zlib from 'node:zlib';
import { addon } from '../addon/addon.js';
import { isBytes } from '../arguments.js';
import { rawViewOrigins } from './storage.js';

let isProtected = false;

function lasting(chunk: unknown): unknown {
  if (!isBytes(chunk) || chunk.length === 0) return chunk;
  const origin = rawViewOrigins.get(chunk.buffer);
  const memory = origin?.lease.memory;
  if (origin?.ownBytes === undefined || memory === undefined) return chunk;
  return Buffer.from(
    addon().rawView(memory.handle, origin.start + chunk.byteOffset, chunk.length, true) as ArrayBuffer,
  );
}

/** The native half of a zlib stream. `buffer` is the input that its next `write` will be given. */
interface Engine {
  buffer: unknown;
  write: (this: Engine, flush: unknown, input: unknown, ...rest: unknown[]) => unknown;
}

// One stream for each class of engine. Zstandard came with Node 22.
const STREAM_MAKERS = [
  'createInflate',
  'createBrotliCompress',
  'createBrotliDecompress',
  'createZstdCompress',
  'createZstdDecompress',
];

/** Node 26 hands the input of `zlib.gzip` and its like straight to the engine, past `_transform`. */
function protectEngine(stream: Transform): void {
  const engine = Reflect.get(stream, '_handle') as Engine | undefined;
  stream.destroy();
  if (typeof engine?.write !== 'function') return;
  const original = engine.write;
  const write: Engine['write'] = function (flush, input, ...rest) {
    const held = this.buffer === input ? (this.buffer = lasting(input)) : input;
    return original.call(this, flush, held, ...rest);
  };
  Reflect.set(Object.getPrototypeOf(engine) as Engine, 'write', write);
}

/** Wraps the `_transform` that all zlib streams share, and the `write` of their engines, once. */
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
  for (const name of STREAM_MAKERS) {
    const make = Reflect.get(zlib, name) as (() => Transform) | undefined;
    if (make !== undefined) protectEngine(make());
  }
}
