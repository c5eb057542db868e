import type { Transform } from 'node:stream';
import { ByteArrayOutputStream, type InputStream, type OutputStream } from 'nio-native/io';

/** `bytes` in pieces whose lengths go round `sizes`. */
export function cut(bytes: Buffer, sizes: number[]) {
  const pieces: Buffer[] = [];
  for (let start = 0; start < bytes.length;) {
    pieces.push(bytes.subarray(start, (start += sizes[pieces.length % sizes.length])));
  }
  return pieces;
}

/** What an encoder writes for the pieces, with a flush after each. */
export function written(encoder: (output: OutputStream) => OutputStream, ...pieces: Buffer[]) {
  const sink = new ByteArrayOutputStream();
  const stream = encoder(sink);
  for (const piece of pieces) {
    if (piece.length === 1) stream.write(piece[0]);
    else stream.write(piece);
    stream.flush();
  }
  stream.close();
  return sink.toByteArray().toString('latin1');
}

export const readAll = (input: InputStream) => input.readAllBytes().toString('latin1');

export async function transformed(transform: Transform, pieces: Buffer[]) {
  for (const piece of pieces) transform.write(piece);
  return Buffer.concat(await transform.end().toArray()).toString('latin1');
}
