// Each encoding of nio-native/mime under the name that the recordings give it.
import {
  ByteArrayInputStream,
  ByteArrayOutputStream,
  type InputStream,
  type OutputStream,
} from 'nio-native/io';
import * as mime from 'nio-native/mime';

const ENCODERS: Record<string, (output: OutputStream) => OutputStream> = {
  base64: (output) => new mime.Base64EncoderStream(output),
  qp: (output) => new mime.QPEncoderStream(output),
  'qp-binary': (output) => new mime.QPEncoderStream(output, { binary: true }),
  'q-text': (output) => new mime.QEncoderStream(output, false),
  'q-word': (output) => new mime.QEncoderStream(output, true),
};

/** `form` is a key of ENCODERS, or `text:CHARSET:B` or `text:CHARSET:Q` for a header, given in UTF-8. */
export function encode(form: string, data: Buffer): Buffer {
  const [kind, charset, encoding] = form.split(':');
  if (kind === 'text')
    return Buffer.from(mime.encodeText(data.toString(), { charset, encoding: encoding as 'B' | 'Q' }));
  const sink = new ByteArrayOutputStream();
  const encoder = ENCODERS[form](sink);
  encoder.write(data);
  encoder.close();
  return sink.toByteArray();
}

export function decoderOf(form: string, input: InputStream, strict: boolean): InputStream {
  if (form === 'base64') return new mime.Base64DecoderStream(input, { strict });
  return new (form.startsWith('qp') ? mime.QPDecoderStream : mime.QDecoderStream)(input, { strict });
}

export function decode(form: string, data: Buffer, strict = false): Buffer {
  if (form.startsWith('text')) return Buffer.from(mime.decodeText(data.toString(), { strict }));
  return decoderOf(form, new ByteArrayInputStream(data), strict).readAllBytes();
}
