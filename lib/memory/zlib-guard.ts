// Only for the deprecated asBuffer(): nothing here runs, and node:zlib is not loaded, until that is called.
// A zlib stream hands its input to native code again for every block of output, and Node aborts the process
// if the input was detached in between, as closing a buffer does to its raw views. So a raw view that reaches
// a zlib stream is exchanged for a view of the same memory that lasts. All other input passes untouched.
import { createRequire } from 'node:module';
import type { Transform } from 'node:stream';
import type * as Zlib from 'node:zlib';
import { addon } from '../addon/addon.js';
import { isBytes } from '../arguments.js';
import { IN_WORKER, rawViewOrigins } from './storage.js';

let isProtected = false;

function lasting(chunk: unknown): unknown {
  if (!isBytes(chunk) || chunk.length === 0) return chunk;
  const origin = rawViewOrigins.get(chunk.buffer);
  const memory = origin?.lease.memory;
  if (origin?.ownBytes === undefined || memory === undefined) return chunk;
  const start = origin.start + chunk.byteOffset;
  return Buffer.from(addon().rawView(memory.handle, start, chunk.length, true, IN_WORKER) as ArrayBuffer);
}

/** The native half of a zlib stream. `buffer` is the input that its next `write` will be given. */
interface Engine {
  buffer: unknown;
  write: (this: Engine, flush: unknown, input: unknown, ...rest: unknown[]) => unknown;
}

const protectedEngines = new WeakSet<Engine>();

/** Node 26 hands the input of `zlib.gzip` and its like straight to the engine, past `_transform`. */
function protectClassOf(engine: Engine | null | undefined): void {
  if (typeof engine?.write !== 'function') return;
  const prototype = Object.getPrototypeOf(engine) as Engine;
  if (protectedEngines.has(prototype)) return;
  protectedEngines.add(prototype);
  const original = engine.write;
  const write: Engine['write'] = function (flush, input, ...rest) {
    const held = this.buffer === input ? (this.buffer = lasting(input)) : input;
    return original.call(this, flush, held, ...rest);
  };
  Reflect.set(prototype, 'write', write);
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
  // Each class of engine is met when a stream first stores one. Making a stream here to find it is not safe:
  // Node aborts if a worker is terminated in the middle of that.
  Reflect.defineProperty(owner, '_handle', {
    configurable: true,
    set(this: Transform, value: Engine | null | undefined) {
      Object.defineProperty(this, '_handle', { value, writable: true, enumerable: true, configurable: true });
      protectClassOf(value);
    },
  });
}
