// This package's answer to a case, in the words of scripts/charsets/CharsetOracle.java.
import { ByteBuffer, type CharBuffer } from 'nio-native';
import type { Charset, CoderResult } from 'nio-native/charset';
import type { Case } from '../../scripts/charsets/cases.js';

function feed(input: ByteBuffer | CharBuffer, step: number, call: (isEnd: boolean) => CoderResult) {
  let stops = '';
  input.limit(0);
  for (let isEnd = false; !isEnd;) {
    input.limit(Math.min(input.limit() + step, input.capacity()));
    isEnd = input.limit() === input.capacity();
    while (true) {
      const result = call(isEnd);
      stops += ` ${result}@${input.position()}`;
      if (!result.isError()) break;
      input.position(input.position() + result.length());
    }
  }
  return stops;
}

export function answer(charset: Charset, { direction, action, step, input }: Case) {
  const bytes = ByteBuffer.wrap(Buffer.from(input, 'hex'));
  const output = ByteBuffer.allocate(4 * bytes.capacity() + 16);
  let stops;
  if (direction === 'decode') {
    const text = output.asCharBuffer();
    const decoder = charset.newDecoder().onMalformedInput(action).onUnmappableCharacter(action);
    stops = feed(bytes, step, (isEnd) => decoder.decode(bytes, text, isEnd));
    decoder.flush(text);
    output.position(2 * text.position());
  } else {
    const text = bytes.asCharBuffer();
    const encoder = charset.newEncoder().onMalformedInput(action).onUnmappableCharacter(action);
    stops = feed(text, step, (isEnd) => encoder.encode(text, output, isEnd));
    encoder.flush(output);
  }
  return output.flip().view().toString('hex') + stops;
}
