// Request numbers, the order of ioctls, and pointers inside their structs.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { IllegalArgumentError, ioctlRequest } from 'nio-native';
import { expect, test, type TestContext } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { isEmulated, needsProgram } from '../support/machine.js';
import { failure, open, PRELUDE, terminal } from './support.js';

const TIOCGWINSZ = 0x5413;
const TIOCSWINSZ = 0x5414;

test("ioctlRequest gives the numbers of the kernel's headers", () => {
  expect([
    ioctlRequest('none', 'U', 1), // UI_DEV_CREATE
    ioctlRequest('read', 'W', 5, 4), // WDIOC_KEEPALIVE
    ioctlRequest('write', 'k', 0, 32), // SPI_IOC_MESSAGE(1)
    ioctlRequest('readwrite', 0xb4, 7, 592), // GPIO_V2_GET_LINE_IOCTL
  ]).toEqual([0x5501, 0x80045705, 0x40206b00, 0xc250b407]);
});

test.each([
  ['both', 1, 1, 1],
  ['read', 'ab', 1, 1],
  ['read', 256, 1, 1],
  ['read', 1, 256, 1],
  ['read', 1, 1, 1 << 14],
  ['read', 1, 1, undefined],
])('ioctlRequest(%j, %j, %j, %j) is refused', (...args) => {
  expect(() => ioctlRequest(...(args as Parameters<typeof ioctlRequest>))).toThrow(IllegalArgumentError);
});

test('a request that encodes a size is given 0', async () => {
  const channel = await open('/dev/null', 'r');
  expect(await failure(channel.ioctl(ioctlRequest('read', 'W', 5, 4), 0))).toMatchObject({
    syscall: 'ioctl',
  });
});

test('ioctls run in call order, Sync ones too, each on the bytes that it was called with', async () => {
  const channel = await open((await terminal()).path, 'r+');
  const size = Buffer.alloc(8);
  const seen = Array.from({ length: 200 }, async (_, rows) => {
    size.writeUInt16LE(rows);
    const reported = Buffer.alloc(8);
    await Promise.all([channel.ioctl(TIOCSWINSZ, size), channel.ioctl(TIOCGWINSZ, reported)]);
    return reported.readUInt16LE();
  });
  const last = Buffer.alloc(8);
  channel.ioctlSync(TIOCGWINSZ, last);
  expect([last.readUInt16LE(), ...(await Promise.all(seen))]).toEqual([199, ...seen.keys()]);
});

test('bad pointers are refused', async () => {
  const channel = await open('/dev/null', 'r');
  const [struct, buffer] = [Buffer.alloc(16), Buffer.alloc(1)];
  const endless = () => [
    {
      offset: 0,
      buffer: Buffer.alloc(8),
      get pointers() {
        return endless();
      },
    },
  ];
  for (const [pointers, message] of [
    [{}, /pointers must be an array/],
    [[null], /buffer must be/],
    [[{ offset: -1, buffer }], /offset must be/],
    [[{ offset: 9, buffer }], /offset 9 does not fit in a struct of 16 bytes/],
    [
      [
        { offset: 0, buffer },
        { offset: 4, buffer },
      ],
      /overlaps/,
    ],
    [endless(), /at most 1024 pointers/],
  ])
    await expect(channel.ioctl(1, struct, { pointers } as never)).rejects.toThrow(message as RegExp);
  await expect(channel.ioctl(1, 5 as never, { pointers: [] })).rejects.toThrow(/must be a buffer/);
});

/** Options for a child process that has bus-driver.c. */
function withBusDriver(context: TestContext) {
  context.skip(isEmulated, 'a library cannot be preloaded under the emulator');
  needsProgram(context, 'cc');
  const library = temporaryPath('bus-driver.so');
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    '-o',
    library,
    fileURLToPath(new URL('bus-driver.c', import.meta.url)),
  ]);
  return { args: ['/dev/null', 'auto'], env: { LD_PRELOAD: `${process.env.LD_PRELOAD ?? ''} ${library}` } };
}

test('a driver follows nested pointers, and waits for a slow ioctl before the next', async (context) => {
  const result = await expectScript(
    `${PRELUDE}
    const bus = await DeviceChannel.open(path, 'r+');
    const transfer = async (from, to, length) => {
      const [list, message] = [Buffer.alloc(8, 7), Buffer.alloc(24)];
      message.writeUInt32LE(length, 16);
      const inner = [{ offset: 0, buffer: from }, { offset: 8, buffer: to }];
      const result = await outcome(bus.ioctl(0x7702, list, { pointers: [{ offset: 0, buffer: message, pointers: inner }] }));
      return [result, list.toString('hex'), message.toString('hex', 0, 16)];
    };
    const [direct, same, shared] = [ByteBuffer.allocateDirect(4).position(1), Buffer.from('abc'), Buffer.from('abc')];
    const first = await transfer(ByteBuffer.wrap(Buffer.from('abc')).asReadOnlyBuffer(), direct, 3);
    await transfer(same, same, 3);
    await transfer(shared.subarray(), shared, 3);
    const [[overrun]] = await transfer(same, Buffer.alloc(2), 3);
    const order = await Promise.all([50, 0, 0].map((milliseconds) => bus.ioctl(0x7703, milliseconds)));
    print([first, direct.getString(3), String(same), String(shared), overrun, order]);`,
    withBusDriver(context),
  );
  expect(result).toEqual([[3, '07'.repeat(8), '00'.repeat(16)], 'bcd', 'bcd', 'bcd', 'EFAULT', [0, 1, 2]]);
});

test('a descriptor that an ioctl hands out is a device, whose close says when it was cut short', async (context) => {
  const result = await expectScript(
    `${PRELUDE}
    const chip = await DeviceChannel.open(path, 'r');
    const line = DeviceChannel.from(await chip.ioctl(0x7704), { autoClose: true });
    const count = await line.write(Buffer.alloc(8, 1));
    print([line.strategy, count, await line.close({ timeout: 200 }).catch((error) => error.name + ': ' + error.message)]);`,
    withBusDriver(context),
  );
  expect(result).toEqual(['thread', 8, expect.stringMatching(/^TimeoutError: .*dropped/)]);
});
