import { checkString, illegalArgument, isBytes } from '../arguments.js';
import { InputStream } from './input-stream.js';
import { SharedByteArrayInputStream } from './memory-streams.js';
import { charsetOf, encodeExactly } from './text.js';

/** Bytes in memory with a MIME type and a name, which can be read any number of times. */
export class ByteArrayDataSource {
  readonly #bytes: Uint8Array;
  readonly #type: string;
  #name = '';

  /**
   * @param data An array, which is not copied; a stream, which is read to its end and left open; or a string,
   * which is encoded in the `charset` parameter of `type`, or else in UTF-8.
   */
  constructor(data: Uint8Array | InputStream | string, type: string) {
    this.#type = checkString('type', type);
    if (isBytes(data)) this.#bytes = data;
    else if (data instanceof InputStream) this.#bytes = data.readAllBytes();
    else if (typeof data === 'string') this.#bytes = encodeExactly(data, charsetOf(charsetParameter(type)));
    else throw illegalArgument('data', 'a Uint8Array, an InputStream or a string', data);
  }

  /** A new stream from the first byte. */
  getInputStream(): SharedByteArrayInputStream {
    return new SharedByteArrayInputStream(this.#bytes);
  }

  /** The MIME type, as it was given. */
  getContentType(): string {
    return this.#type;
  }

  /** The name; empty until it is set. */
  getName(): string {
    return this.#name;
  }

  /** Sets the name, such as that of a file. */
  setName(name: string): void {
    this.#name = checkString('name', name);
  }
}

function charsetParameter(type: string): string | undefined {
  const parameters = type.matchAll(/;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;(]+))/g);
  const found = [...parameters].find(([, name]) => name.toLowerCase() === 'charset');
  return found?.at(2) ?? found?.at(3);
}
