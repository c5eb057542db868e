import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { ByteBuffer, type DeviceChannel } from 'nio-native';
import { describe, expect, test } from 'vitest';
import { Random } from '../../scripts/random.js';
import { start } from '../support/child.js';
import { fifo, open, seededBytes, strategies, terminal } from './support.js';

const INTERRUPTIONS = 1000;
const BLOCK = seededBytes(1 << 20);

// Reads a random amount, at most 4 KiB, every millisecond.
const SLOW_READER = `
import hashlib, os, random, sys, time
fd, pace, digest = os.open(sys.argv[1], os.O_RDONLY), random.Random(1), hashlib.sha256()
while data := os.read(fd, pace.randint(1, 4096)):
    digest.update(data)
    time.sleep(0.001)
print(digest.hexdigest(), end='')`;

/** Writes random pieces, interrupting and resuming them, and returns the hash of what it meant to send. */
async function writeWithInterruptions(channel: DeviceChannel) {
  const random = new Random(7);
  const sent = createHash('sha256');
  const seen = { TimeoutError: 0, AbortError: 0, partWay: 0 };
  const interrupted = (src: ByteBuffer) => {
    const way = random.below(4);
    if (way === 0) return channel.writeSync(src, { timeout: random.below(2) });
    if (way === 1) return channel.write(src, { timeout: random.below(2) });
    const controller = new AbortController();
    const write = channel.write(src, { signal: controller.signal });
    if (way === 2) controller.abort();
    else void setImmediate().then(() => controller.abort());
    return write;
  };
  const direct = ByteBuffer.allocateDirect(BLOCK.length).put(BLOCK);
  while (seen.TimeoutError + seen.AbortError < INTERRUPTIONS) {
    const [offset, length] = [random.below(BLOCK.length / 2), 1 + random.below(30_000)];
    const src = (random.below(2) === 0 ? direct : ByteBuffer.wrap(BLOCK)).slice(offset, length);
    sent.update(BLOCK.subarray(offset, offset + length));
    while (src.hasRemaining()) {
      const before = src.position();
      try {
        await interrupted(src);
      } catch (caught) {
        const error = caught as { name: 'TimeoutError' | 'AbortError'; bytesTransferred: number };
        expect(['TimeoutError', 'AbortError']).toContain(error.name);
        expect(error.bytesTransferred).toBe(src.position() - before);
        seen[error.name]++;
        if (error.bytesTransferred > 0) seen.partWay++;
      }
    }
  }
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
  return sent.digest('hex');
}

describe.each(strategies)('a thousand timeouts and aborts under %s lose and repeat nothing', (strategy) => {
  test('on a FIFO', async () => {
    const path = fifo();
    const reader = start(['python3', '-c', SLOW_READER, path]);
    const channel = await open(path, 'w', { strategy });
    const sent = await writeWithInterruptions(channel);
    await channel.close();
    expect((await reader.exited).stdout).toBe(sent);
  });

  test('on a terminal', async () => {
    const peer = await terminal();
    const channel = await open(peer.path, 'w', { strategy, raw: true });
    const arrived = peer.ask('hash slowly');
    const sent = await writeWithInterruptions(channel);
    await channel.close();
    expect(await arrived).toBe(sent);
  });
});
