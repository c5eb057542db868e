// readUntil, and what becomes of the input that it keeps.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { EOFError, IllegalArgumentError, IllegalStateError } from 'nio-native';
import { SelectionKey, Selector } from 'nio-native/net';
import { describe, expect, test } from 'vitest';
import { Random } from '../../scripts/random.js';
import { failure, fifo, open, pseudoTerminal, staysPending, strategies } from './support.js';

describe.each(strategies)('%s', (strategy) => {
  /** A FIFO whose channel has `text` to read. */
  async function holding(text: string) {
    const channel = await open(fifo(), 'r+', { strategy });
    await channel.write(Buffer.from(text));
    return channel;
  }

  test('readUntil gives each reply with its delimiter, in call order', async () => {
    const channel = await holding('one\r\n\r\ntwö€three\0a');
    const replies = [channel.readUntil('\r\n'), channel.readUntil('\r\n'), channel.readUntil('€')];
    expect((await Promise.all(replies)).map(String)).toEqual(['one\r\n', '\r\n', 'twö€']);
    expect(String(channel.readUntilSync(Uint8Array.of(0)))).toBe('three\0');
    const split = channel.readUntil('aab');
    expect(() => channel.readUntilSync('a')).toThrow(IllegalStateError);
    for (const piece of ['a', 'a', 'b']) {
      expect(await staysPending(split)).toBe(true);
      await channel.write(Buffer.from(piece));
    }
    expect(String(await split)).toBe('aaab');
  });

  test('a reply cannot take the next ones with it to another thread', async () => {
    const channel = await holding(`${'a'.repeat(5000)}\nb\n`);
    const first = await channel.readUntil('\n');
    structuredClone(first, { transfer: [first.buffer] });
    expect(String(await channel.readUntil('\n', { timeout: 0 }))).toBe('b\n');
  });

  test.each([10, 100, 5000])(
    'replies of %i bytes can be handed to a web byte stream, which detaches them',
    async (size) => {
      const lines = [...'abc'].map((letter) => `${letter.repeat(size - 1)}\n`);
      const channel = await holding(lines.join(''));
      const pull = async (controller) => controller.enqueue(await channel.readUntil('\n', { timeout: 0 }));
      const reader = new ReadableStream({ type: 'bytes', pull }).getReader();
      for (const line of lines) expect(String(Buffer.from((await reader.read()).value))).toBe(line);
    },
  );

  test('a reply shares its memory with nothing, also if it came in pieces or from a stream', async () => {
    const channel = await holding('');
    const pieced = channel.readUntil('\r\n');
    for (const piece of ['OK', 'AY', '\r\n']) {
      expect(await staysPending(pieced)).toBe(true);
      await channel.write(Buffer.from(piece));
    }
    const stream = channel.createReadStream({ autoClose: false });
    await Promise.all([once(stream, 'readable'), channel.write(Buffer.from('OK\r\n'))]);
    stream.destroy();
    const replies = [await pieced, await channel.readUntil('\r\n')];
    expect(replies.map(({ buffer }) => String(Buffer.from(buffer)))).toEqual(['OKAY\r\n', 'OK\r\n']);
  });

  test('what follows the delimiter is the next input for every kind of read', async () => {
    const channel = await holding('line\nabcdefgh');
    await channel.readUntil('\n');
    await channel.write(Buffer.from('ij'));
    const bytes = Buffer.alloc(10);
    const at = (start: number, end: number) => bytes.subarray(start, end);
    await channel.read(at(0, 1));
    channel.readSync(at(1, 2));
    channel.tryRead(at(2, 3));
    await channel.read(at(3, 5), { gap: 60_000 });
    const stream = channel.createReadStream({ highWaterMark: 1, autoClose: false });
    for await (const chunk of stream) if (chunk.copy(bytes, 5)) break;
    await channel.readFully(at(6, 10));
    expect(String(bytes)).toBe('abcdefghij');
  });

  test('kept input counts for readable() and a Selector, also for those who wait already', async () => {
    const channel = await holding('');
    const selector = new Selector();
    selector.register(channel, SelectionKey.OP_READ);
    const waiting = [channel.readUntil('\n'), channel.readable(), selector.select()];
    expect(await staysPending(Promise.race(waiting))).toBe(true);
    await channel.write(Buffer.from('line\nx'));
    await Promise.all(waiting);
    channel.readableSync();
    expect([selector.selectNow().length, channel.tryRead(Buffer.alloc(8))]).toEqual([1, 1]);
    expect(selector.selectNow()).toEqual([]);
  });

  test('a timeout, an abort, a reply that is too long and the end of input lose nothing', async () => {
    const path = fifo();
    const channel = await open(path, 'r', { strategy });
    const writer = await open(path, 'w');
    for (const [text, options, code] of [
      ['ab', () => ({ timeout: 5 }), 'ERR_TIMEOUT'],
      ['cd', () => ({ signal: AbortSignal.timeout(5) }), 'ABORT_ERR'],
      ['ef', () => ({ maxLength: 6 }), 'ERR_FRAME_TOO_LONG'],
      ['\nrest', () => ({ maxLength: 6 }), 'ERR_FRAME_TOO_LONG'],
    ] as const) {
      await writer.write(Buffer.from(text));
      expect(await failure(channel.readUntil('\n', options()))).toMatchObject({ code, bytesTransferred: 0 });
    }
    await writer.close();
    expect(String(await channel.readUntil('\n', { maxLength: 7 }))).toBe('abcdef\n');
    await expect(channel.readUntil('\n')).rejects.toThrow(EOFError);
    expect(String(Buffer.concat(await channel.createReadStream().toArray()))).toBe('rest');
  });

  test('endless input without a delimiter fails at 1 MiB', async () => {
    await expect((await open('/dev/zero', 'r', { strategy })).readUntil('\n')).rejects.toThrow(
      /of 1048576 bytes/,
    );
  });

  test("discard('input') drops what is kept", async () => {
    const { master, port } = await pseudoTerminal({ strategy });
    const pipe = await open(fifo(), 'r+', { strategy });
    for (const [writer, reader] of [
      [master, port],
      [pipe, pipe],
    ]) {
      await writer.write(Buffer.from('one\nstale'));
      await reader.readUntil('\n');
      await reader.discard('input');
      await writer.write(Buffer.from('two\n'));
      expect(String(await reader.readUntil('\n'))).toBe('two\n');
    }
  });

  test('a seeded stream of lines that is read through random timeouts and aborts loses nothing', async () => {
    const { master, port } = await pseudoTerminal({ strategy });
    const [sender, reader] = [new Random(3), new Random(4)];
    const lines = Array.from({ length: 2000 }, (_, index) => `${index}${'\r'.repeat(sender.below(90))}\r\n`);
    const all = Buffer.from(lines.join(''));
    const arrived: string[] = [];
    let [sent, interruptions] = [0, 0];
    while (arrived.length < lines.length) {
      const options = reader.below(3) ? { timeout: reader.below(3) / 2 } : { signal: AbortSignal.timeout(1) };
      const line = port.readUntil('\r\n', options).catch((error) => error);
      // Half of the pieces come just as a call gives up, and the others after it.
      const send = () => (sent += master.tryWrite(all.subarray(sent, sent + 1 + sender.below(900))));
      if (sender.below(40) === 0) await sleep(sender.below(2)).then(send);
      const result = await line;
      if (Buffer.isBuffer(result)) {
        arrived.push(String(result));
      } else {
        expect(['TimeoutError', 'AbortError']).toContain(result.name);
        interruptions++;
        send();
      }
    }
    expect(arrived).toEqual(lines);
    expect(interruptions).toBeGreaterThan(50);
  });

  test('bad arguments are refused before any input is taken', async () => {
    const path = fifo();
    const channel = await open(path, 'r', { strategy });
    writeFileSync(path, 'a\n');
    for (const args of [[''], [new Uint8Array(0)], [10], ['\n', { maxLength: 0 }], ['\n', { maxlength: 9 }]])
      await expect(channel.readUntil(...(args as ['']))).rejects.toThrow(IllegalArgumentError);
    expect(() => channel.readUntilSync('\n', { signal: undefined } as never)).toThrow(
      /unknown option signal/,
    );
    for (const options of [{ gap: 0 }, { gap: NaN }, { gap: '1' }, { gap: 1, position: 0 }, { position: -1 }])
      await expect(channel.read(Buffer.alloc(1), options as never)).rejects.toThrow(IllegalArgumentError);
    expect(String(await channel.readUntil('\n'))).toBe('a\n');
  });
});
