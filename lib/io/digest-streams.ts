import { createHash, type createHmac, type Hash } from 'node:crypto';
import { checkBoolean, illegalArgument } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { bytesTransferredBy } from './errors.js';
import { FilterOutputStream, UnmarkableInputStream } from './filter-streams.js';
import type { InputStream } from './input-stream.js';
import type { OutputStream } from './output-stream.js';
import { writeInPieces } from './ranges.js';

/** What Node's `createHash` or `createHmac` returns. */
export type MessageDigest = Hash | ReturnType<typeof createHmac>;

class Digester<Digest> {
  enabled = true;
  readonly digest: Digest & MessageDigest;

  constructor(digest: unknown) {
    if (typeof digest === 'string') this.digest = hashNamed(digest) as Digest & Hash;
    else if (typeof (digest as Partial<Hash> | null | undefined)?.update === 'function')
      this.digest = digest as Digest & Hash;
    else throw illegalArgument('digest', 'a Hash or the name of an algorithm', digest);
  }

  /** Runs `move`, and adds the bytes that it moved, also if it failed part-way. */
  track(bytes: Uint8Array, offset: number, move: () => number): number {
    let count = 0;
    try {
      return (count = move());
    } catch (error) {
      count = bytesTransferredBy(error);
      throw error;
    } finally {
      writeInPieces(bytes, offset, this.enabled ? count : 0, (piece) => {
        this.digest.update(piece);
        return piece.length;
      });
    }
  }

  add(byte: number): void {
    if (this.enabled && byte >= 0) this.digest.update(Uint8Array.of(byte));
  }
}

function hashNamed(algorithm: string): Hash {
  try {
    return createHash(algorithm);
  } catch (cause) {
    throw new IllegalArgumentError(`No digest algorithm is named ${algorithm}`, { cause });
  }
}

/** Adds every byte that is read or skipped to a digest, once. */
export class DigestInputStream<Digest extends MessageDigest = Hash> extends UnmarkableInputStream {
  readonly #digester: Digester<Digest>;

  /** @param algorithm A name that `createHash` takes, such as `'SHA-256'`. */
  constructor(input: InputStream, algorithm: string);
  constructor(input: InputStream, digest: Digest);
  constructor(input: InputStream, digest: unknown) {
    super(input);
    this.#digester = new Digester(digest);
  }

  /** The hash. Node's `digest()` ends it: take a `copy()` to go on. */
  getMessageDigest(): Digest {
    return this.#digester.digest;
  }

  /** Turns digesting on or off. It starts on. */
  on(on: boolean): void {
    this.#digester.enabled = checkBoolean('on', on);
  }

  /** @internal */
  protected override builtInReadByte(): number {
    const byte = super.builtInReadByte();
    this.#digester.add(byte);
    return byte;
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.#digester.track(bytes, offset, () => super.builtInReadBytes(bytes, offset, length));
  }
}

/** Adds every byte that is written to a digest. */
export class DigestOutputStream<Digest extends MessageDigest = Hash> extends FilterOutputStream {
  readonly #digester: Digester<Digest>;

  /** @param algorithm A name that `createHash` takes, such as `'SHA-256'`. */
  constructor(output: OutputStream, algorithm: string);
  constructor(output: OutputStream, digest: Digest);
  constructor(output: OutputStream, digest: unknown) {
    super(output);
    this.#digester = new Digester(digest);
  }

  /** The hash. Node's `digest()` ends it: take a `copy()` to go on. */
  getMessageDigest(): Digest {
    return this.#digester.digest;
  }

  /** Turns digesting on or off. It starts on. */
  on(on: boolean): void {
    this.#digester.enabled = checkBoolean('on', on);
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    super.builtInWriteByte(byte);
    this.#digester.add(byte);
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.#digester.track(bytes, offset, () => {
      super.builtInWriteBytes(bytes, offset, length);
      return length;
    });
  }
}
