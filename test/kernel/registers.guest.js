// Registers of real devices. Both answer only an access of the right width.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, test } from 'node:test';
import { DeviceChannel, FileChannel, MappedFile } from 'nio-native';
import { sh } from './support/guest.js';

// Enough for V8 to optimise a loop, and for a MappedFile to have earned a view of ordinary memory.
const ROUNDS = 30_000;

describe("QEMU's edu device", () => {
  const [IDENTITY, INVERTER, RAISED, RAISE, LOWER, DMA_SOURCE] = [0, 4, 0x24, 0x60, 0x64, 0x80];
  const device = dirname(sh('grep -l 0x11e8 /sys/bus/pci/devices/*/device'));
  const path = `${device}/resource0`;
  const file = MappedFile.openSync(path, { mode: 'READ_WRITE', order: 'LITTLE_ENDIAN' });
  const window = FileChannel.openSync(path, 'r+')
    .map('READ_WRITE', 0, fs.statSync(path).size)
    .order('LITTLE_ENDIAN');

  for (const [name, registers] of Object.entries({ file, window, slice: file.slice(0, 4096) })) {
    test(`gets one access of 32 bits for each int, through a ${name}`, () => {
      assert.equal(registers.getUnsignedInt(IDENTITY), 0x010000ed);
      for (let round = 0; round < ROUNDS; round++) {
        if (registers.putInt(INVERTER, round).getInt(INVERTER) !== ~round) assert.fail(`round ${round}`);
      }
      assert.equal(registers.putIntVolatile(INVERTER, 5).getIntVolatile(INVERTER), ~5);
      assert.equal(registers.putInt(RAISE, 6).putInt(LOWER, 2).getInt(RAISED), 4);
      registers.putInt(LOWER, 4);
    });

    // The upper half of this register cannot be reached by itself.
    test(`gets one access of 64 bits for each long, through a ${name}`, () => {
      const value = 2 ** 40 + 5;
      registers.putLong(DMA_SOURCE, value);
      assert.deepEqual(
        [registers.getLong(DMA_SOURCE), registers.getLongAsNumber(DMA_SOURCE)],
        [BigInt(value), value],
      );
      assert.equal(registers.putDouble(DMA_SOURCE, 0.1).getDouble(DMA_SOURCE), 0.1);
    });
  }

  test('gets the same through typed buffers', () => {
    assert.equal(
      window
        .asIntBuffer()
        .put(INVERTER / 4, 9)
        .get(INVERTER / 4),
      ~9,
    );
    assert.equal(
      window
        .asLongBuffer()
        .put(DMA_SOURCE / 8, 2n ** 50n + 1n)
        .get(DMA_SOURCE / 8),
      2n ** 50n + 1n,
    );
  });
});

test("the HPET's period is right from the first read on, and a loop sees its counter move", async () => {
  const [PERIOD, COUNTER] = [4, 0xf0];
  const timer = await DeviceChannel.open('/dev/hpet');
  const registers = timer.map('READ_ONLY', 0, 4096).order('LITTLE_ENDIAN');
  assert.deepEqual(
    [registers.getInt(PERIOD), registers.asIntBuffer().get(PERIOD / 4)],
    [10_000_000, 10_000_000],
  );
  const seen = new Set();
  for (let round = 0; round < ROUNDS; round++) seen.add(registers.getInt(COUNTER));
  assert.ok(seen.size > ROUNDS / 2);
  registers.close();
  await timer.close();
});
