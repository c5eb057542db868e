import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { finished, pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import {
  failure,
  fifo,
  fifoWithReader,
  open,
  PLENTY,
  pseudoTerminal,
  seededBytes,
  staysPending,
  strategies,
  terminal,
} from './support.js';

const data = seededBytes(PLENTY);

/** `data` in chunks, counting how much has been asked for. */
function source() {
  const progress = { bytes: 0 };
  function* chunks() {
    while (progress.bytes < PLENTY) yield data.subarray(progress.bytes, (progress.bytes += 1 << 14));
  }
  return { progress, stream: Readable.from(chunks(), { objectMode: false }) };
}

describe.each(strategies)('%s', (strategy) => {
  test('streams carry everything, push back all the way, and close their channels', async () => {
    const path = fifo();
    const [reader, writer] = [await open(path, 'r', { strategy }), await open(path, 'w', { strategy })];
    const [input, output] = [reader.createReadStream(), writer.createWriteStream()];
    const { progress, stream } = source();
    const piped = pipeline(stream, output);
    await once(input, 'readable');
    expect(await staysPending(piped)).toBe(true);
    expect(progress.bytes).toBeLessThan(PLENTY);
    const [arrived] = await Promise.all([buffer(input), piped, finished(input)]);
    expect(arrived.equals(data)).toBe(true);
    expect([input.bytesRead, output.bytesWritten]).toEqual([PLENTY, PLENTY]);
    expect([reader.isOpen(), writer.isOpen()]).toEqual([false, false]);
  });

  test('a timeout counts from the start of the stream, so another can go on from there', async () => {
    const peer = fifoWithReader();
    const channel = await open(peer.path, 'w', { strategy });
    const output = channel.createWriteStream({ timeout: 30, autoClose: false });
    const error = await failure(pipeline(source().stream, output));
    expect(error).toMatchObject({ name: 'TimeoutError', bytesTransferred: output.bytesWritten });
    channel.createWriteStream().end(data.subarray(error.bytesTransferred));
    expect((await peer.take(PLENTY)).equals(data)).toBe(true);
  });

  test.each([true, false])(
    'destroying a stalled stream ends its call, with autoClose %s',
    async (autoClose) => {
      const peer = fifoWithReader();
      const channel = await open(peer.path, 'w', { strategy });
      const output = channel.createWriteStream({ autoClose });
      output.write(data);
      const closed = once(output, 'close');
      expect(await staysPending(closed)).toBe(true);
      output.destroy();
      await closed;
      expect([output.bytesWritten, channel.isOpen()]).toEqual([peer.takeAll().length, !autoClose]);
    },
  );

  test('a signal destroys a stream that waits for input', async () => {
    const channel = await open(fifo(), 'r', { strategy });
    const error = await failure(buffer(channel.createReadStream({ signal: AbortSignal.timeout(10) })));
    expect([error.name, channel.isOpen()]).toEqual(['AbortError', false]);
  });

  test.each(['createReadStream', 'createWriteStream'] as const)(
    '%s with a signal that is aborted already fails with AbortError',
    async (create) => {
      const channel = await open(fifo(), 'r+', { strategy });
      const error = await failure(finished(channel[create]({ signal: AbortSignal.abort() })));
      expect([error.name, channel.isOpen()]).toEqual(['AbortError', false]);
    },
  );

  test('closing the channel closes its streams without an error', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    const input = channel.createReadStream();
    const outputs = [channel.createWriteStream(), channel.createWriteStream({ autoClose: false })];
    const written = new Promise((resolve) => outputs[0].write(data, resolve));
    await once(input, 'readable');
    // `once` rejects on an error event.
    const closed = [input, ...outputs].map((stream) => once(stream, 'close'));
    await Promise.all([channel.close(), ...closed]);
    expect(await written).toMatchObject({ name: 'ClosedChannelError' });
  });

  test.each([
    [
      'for await',
      async (input, take) => {
        for await (const chunk of input) take(chunk);
      },
    ],
    ['data events', (input, take) => finished(input.on('data', take).resume())],
    [
      'reads of a fixed size',
      (input, take) =>
        finished(
          input.on('readable', () => {
            for (let chunk; (chunk = input.read(4));) take(chunk);
          }),
        ),
    ],
  ])('a late consumer gets all that was read, and then the error, through %s', async (_, consume) => {
    const { master, port } = await pseudoTerminal({ strategy });
    const input = port.createReadStream();
    await master.write(Buffer.from('last words'));
    for (input.read(0); input.readableLength < 10;) await sleep(1);
    await Promise.all([port.disconnected(), master.close()]);
    expect(await staysPending(once(input, 'close'))).toBe(true);
    let text = '';
    const error = await failure(consume(input, (chunk) => (text += chunk)));
    expect([text, error.code, error.bytesTransferred]).toEqual(['last words', 'EIO', 10]);
  });

  test.each([undefined, 'latin1'] as const)(
    'a destroyed stream gives back what it has not delivered, with encoding %s',
    async (encoding) => {
      const channel = await open(fifo(), 'r+', { strategy });
      const input = channel.createReadStream({ autoClose: false });
      if (encoding !== undefined) input.setEncoding(encoding);
      await channel.write(Buffer.from('abcd'));
      await once(input, 'readable');
      expect(String(input.read(1))).toBe('a');
      // The stream's next read may be taking these just now.
      channel.writeSync(Buffer.from('ef\n'));
      input.destroy();
      expect([String(await channel.readUntil('\n')), input.read()]).toEqual(['bcdef\n', null]);
    },
  );

  test.each(['close', 'destroy'])(
    'a stream keeps what it holds if its channel ends with it, by %s',
    async (end) => {
      const channel = await open(fifo(), 'r+', { strategy });
      const input = channel.createReadStream();
      await channel.write(Buffer.from('last words'));
      for (input.read(0); input.readableLength < 10;) await sleep(1);
      await Promise.all([once(input, 'close'), end === 'close' ? channel.close() : input.destroy()]);
      expect([channel.isOpen(), String(input.read())]).toEqual([false, 'last words']);
    },
  );

  test('packets that a stream gives back stay apart', async () => {
    const peer = await terminal();
    const channel = await open(peer.path, 'r', { strategy });
    await peer.send('one\ntwo!\n');
    const input = channel.createReadStream({ objectMode: true, autoClose: false });
    for (input.read(0); input.readableLength < 2;) await sleep(1);
    input.destroy();
    expect([await channel.read(Buffer.alloc(64)), await channel.read(Buffer.alloc(64))]).toEqual([4, 5]);
  });

  test.each([true, false])(
    'closing the channel ends a loop over readline, with autoClose %s',
    async (autoClose) => {
      const channel = await open(fifo(), 'r+', { strategy });
      await channel.write(Buffer.from('one\ntwo\nthr'));
      const lines = [];
      for await (const line of createInterface({ input: channel.createReadStream({ autoClose }) })) {
        if (lines.push(line) === 1) await channel.close();
      }
      expect(lines).toEqual(['one', 'two', 'thr']);
    },
  );

  test('objectMode keeps reads apart, however late they are taken', async () => {
    const peer = await terminal();
    const channel = await open(peer.path, 'r', { strategy });
    await peer.send('one\ntwo\nthree\n\x04');
    const input = channel.createReadStream({ objectMode: true, highWaterMark: 3 });
    await once(input, 'readable');
    while (input.readableLength < 3) await sleep(1);
    expect((await input.toArray()).map(String)).toEqual(['one\n', 'two\n', 'three\n']);
  });

  test('a full device fails the pipeline', async () => {
    const channel = await open('/dev/full', 'w', { strategy });
    expect(await failure(pipeline(source().stream, channel.createWriteStream()))).toMatchObject({
      code: 'ENOSPC',
    });
  });
});
