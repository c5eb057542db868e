// Line settings, exclusive use and discarding, checked against stty and the serialport package.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { DeviceChannel, IllegalArgumentError, TimeoutError } from 'nio-native';
import { expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { isEmulated } from '../support/machine.js';
import { failure, fifo, open, PLENTY, PRELUDE, terminal } from './support.js';

const stty = (path: string, ...words: string[]) =>
  execFileSync('stty', ['-F', path, ...words], { encoding: 'utf8' });
const wordsOf = (path: string) => stty(path, '-a').split(/[\s;]+/);
const including = (words: string) => expect.arrayContaining(words.split(' '));

test('one setting makes the line raw and 8N1, ignores the carrier, and drops earlier input', async () => {
  const peer = await terminal();
  stty(peer.path, 'cstopb', 'crtscts', 'ixoff', '-clocal', 'hupcl');
  await peer.send('stale\n');
  await peer.take(7);
  const port = await open(peer.path, 'r+', { baudRate: 57600 });
  expect(wordsOf(peer.path)).toEqual(
    including('57600 cs8 -parenb -cstopb -crtscts -ixon -ixoff clocal cread hupcl -icanon -echo -opost'),
  );
  await peer.send('new');
  const bytes = Buffer.alloc(3);
  await port.readFully(bytes);
  expect(String(bytes)).toBe('new');
});

test('configure changes what is named, and the line stays as it is after the close', async () => {
  const { path } = await terminal();
  const port = await open(path, 'r', { stopBits: 2, flowControl: 'xonxoff', hangUpOnClose: true });
  expect(wordsOf(path)).toEqual(including('cstopb ixon ixoff -crtscts hupcl'));
  await port.configure({ baudRate: 1200, hangUpOnClose: false });
  expect(wordsOf(path)).toEqual(including('1200 cstopb ixon ixoff -hupcl'));
  port.configureSync({ flowControl: 'rtscts', stopBits: undefined });
  await port.close();
  expect(wordsOf(path)).toEqual(including('1200 cstopb -ixon -ixoff crtscts -icanon -echo'));
});

test('any baud rate can be set, and survives other changes', async (context) => {
  context.skip(isEmulated, 'the emulator has no termios2');
  const port = await open((await terminal()).path, 'r+', { baudRate: 250_000 });
  await port.configure({ stopBits: 2 });
  const termios2 = Buffer.alloc(44);
  await port.ioctl(0x802c542a, termios2);
  expect([termios2.readUInt32LE(36), termios2.readUInt32LE(40)]).toEqual([250_000, 250_000]);
});

test.each([
  [{ baudRate: 0 }, /baudRate must be .* not 0/],
  [{ baudRate: '9600' }, /baudRate must be .* not '9600'/],
  [{ dataBits: 9 }, /dataBits must be one of 5, 6, 7, 8, not 9/],
  [{ parity: null }, /parity must be .* not null/],
  [{ stopBits: 1.5 }, /stopBits must be .* not 1.5/],
  [{ flowControl: true }, /flowControl must be .* not true/],
  // A pseudo-terminal takes neither.
  [{ baudRate: 300, parity: 'even' }, /EINVAL.*does not take parity 'even'/],
  [{ baudRate: 300, dataBits: 7 }, /EINVAL.*does not take dataBits 7/],
])('%j is refused, and changes nothing', async (settings, message) => {
  const { path } = await terminal();
  const before = stty(path, '-a');
  await expect(open(path, 'r+', { ...settings, exclusive: true } as never)).rejects.toThrow(message);
  await expect((await open(path, 'r+', { exclusive: true })).configure(settings as never)).rejects.toThrow(
    message,
  );
  expect(stty(path, '-a')).toBe(before);
});

test('line calls refuse what makes no sense', async () => {
  const { path } = await terminal();
  await expect(open(path, 'r+', { baudRate: 300, raw: false })).rejects.toThrow(/raw must be/);
  for (const other of [fifo(), '/dev/null'])
    await expect(open(other, 'w', { baudRate: 300 })).rejects.toThrow(/ENOTTY.*baudRate 300/);
  const port = await open(path, 'r+', { raw: true });
  await expect(port.configure({ baudrate: 300 } as never)).rejects.toThrow(/not 'baudrate'/);
  await expect(port.setSignals({ cts: true } as never)).rejects.toThrow(/not 'cts'/);
  await expect(port.setSignals({ dtr: 1 } as never)).rejects.toThrow(IllegalArgumentError);
  await expect(port.discard('all' as never)).rejects.toThrow(IllegalArgumentError);
  expect(await failure(port.getSignals())).toMatchObject({ code: 'ENOTTY' });
});

test('a new speed takes its turn among the writes, and flow control does not', async () => {
  const peer = await terminal();
  const port = await open(peer.path, 'w', { baudRate: 9600 });
  const written = port.write(Buffer.alloc(PLENTY / 8));
  await expect(port.configure({ baudRate: 300 }, { timeout: 20 })).rejects.toThrow(TimeoutError);
  expect(() => port.configureSync({ baudRate: 300 })).toThrow(/cannot overtake/);
  await port.configure({ flowControl: 'rtscts' });
  const changed = port.configure({ baudRate: 1200 });
  expect(wordsOf(peer.path)).toEqual(including('9600 crtscts'));
  await Promise.all([peer.take(PLENTY / 8), written, changed]);
  expect(wordsOf(peer.path)).toContain('1200');
});

test.each(['input', 'both', 'output'] as const)(
  "discard('%s') drops input only if it is named",
  async (queue) => {
    const peer = await terminal();
    const port = await open(peer.path, 'r+', { raw: true });
    await peer.send('x');
    await port.readable();
    await port.discard(queue);
    expect(port.tryRead(Buffer.alloc(1))).toBe(queue === 'output' ? 1 : 0);
  },
);

test('exclusive and serialport lock each other out', async (context) => {
  context.skip(isEmulated, 'serialport is not tested under the emulator');
  const { SerialPort } = await import('serialport');
  const { path } = await terminal();
  const openTheirs = async () => {
    const port = new SerialPort({ path, baudRate: 9600 });
    await once(port, 'open');
    return port;
  };
  const theirs = await openTheirs();
  expect(await failure(open(path, 'r+', { exclusive: true, baudRate: 300 }))).toMatchObject({
    code: 'EBUSY',
  });
  expect(wordsOf(path)).toContain('9600');
  await promisify(theirs.close.bind(theirs))();

  const ours = await open(path, 'r+', { exclusive: true });
  await expect(openTheirs()).rejects.toThrow(/Cannot lock port|busy/);
  await ours.close();
  (await openTheirs()).close();
});

test('exclusive keeps out plain openers until the channel or its process ends', async () => {
  const { path } = await terminal();
  // The kernel lets in whoever has CAP_SYS_ADMIN.
  const unprivileged = process.getuid!() === 0 ? ['setpriv', '--bounding-set=-sys_admin'] : ['env'];
  const canOpen = () =>
    spawnSync(unprivileged[0], [...unprivileged.slice(1), 'stty', '-F', path]).status === 0;
  const port = DeviceChannel.openSync(path, 'r+', { exclusive: true });
  expect(canOpen()).toBe(false);
  expect(await failure(open(path, 'r', { exclusive: true }))).toMatchObject({ code: 'EBUSY' });
  port.closeSync();
  expect(canOpen()).toBe(true);
  await expectScript(
    `${PRELUDE} await DeviceChannel.open(path, 'r', { exclusive: true }); process.exit(0);`,
    {
      args: [path, 'auto'],
    },
  );
  expect(canOpen()).toBe(true);
});
