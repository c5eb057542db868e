import { Transform } from 'node:stream';
import { settle } from '../io/node-streams.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { Base64Decoder, Base64Encoder } from './base64.js';
import { feed, finish, strictOf, type Codec, type DecoderOptions } from './codec.js';
import { QPDecoder } from './qp-decoder.js';
import { QPEncoder, type QPEncoderOptions } from './qp-encoder.js';

/** Options of {@link createBase64Encoder}. */
export interface Base64EncoderOptions {
  /** The characters in a line, rounded down to a multiple of 4: 76 by default, 0 for no line breaks. */
  lineLength?: number | undefined;
}

function transformOf(codec: Codec): Transform {
  const push = (output: Buffer): void => void stream.push(Buffer.from(output));
  const stream: Transform = new Transform({
    transform: (chunk: Buffer, _encoding, callback) => {
      settle(callback, () => {
        feed(codec, chunk, push);
      });
    },
    flush: (callback) => {
      settle(callback, () => {
        finish(codec, push);
      });
    },
  });
  return stream;
}

/** A Transform that gives the bytes of `Base64EncoderStream`. */
export function createBase64Encoder(options?: Base64EncoderOptions): Transform {
  return transformOf(new Base64Encoder(warnOfUnknownOptions(options, ['lineLength']).lineLength));
}

/** A Transform that gives the bytes of `Base64DecoderStream`. */
export function createBase64Decoder(options?: DecoderOptions): Transform {
  return transformOf(new Base64Decoder(strictOf(options)));
}

/** A Transform that gives the bytes of `QPEncoderStream`. */
export function createQPEncoder(options?: QPEncoderOptions): Transform {
  return transformOf(new QPEncoder(options));
}

/** A Transform that gives the bytes of `QPDecoderStream`. */
export function createQPDecoder(options?: DecoderOptions): Transform {
  return transformOf(new QPDecoder(strictOf(options)));
}
