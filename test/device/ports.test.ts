// What a port inherits and leaves behind, positions, and things that once made a call hang or end early.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { ByteBuffer, EOFError } from 'nio-native';
import { describe, expect, test } from 'vitest';
import { expectScript, runScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { failure, fifo, open, PRELUDE, pseudoTerminal, recipe, strategies, terminal } from './support.js';

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const stty = (path: string, words: string) => String(execFileSync('stty', ['-F', path, ...words.split(' ')]));

test.each([{ baudRate: 9600 }, { raw: true }])('%j inherits nothing that changes bytes', async (options) => {
  const peer = await terminal();
  stty(peer.path, 'iuclc olcuc istrip inlcr igncr parmrk inpck ignpar ixany ixoff imaxbel min 200 time 9');
  const port = await open(peer.path, 'r+', options);
  expect(stty(peer.path, '-a')).not.toMatch(/ (iuclc|istrip|parmrk|inpck|ignpar|ixany|ixoff|opost)/);
  await peer.send(EVERY_BYTE);
  expect(await port.readUntil(Buffer.of(255))).toEqual(EVERY_BYTE);
  await port.write(EVERY_BYTE);
  expect(await peer.take(256)).toEqual(EVERY_BYTE);
});

test('line settings resume suspended output, and bring back the usual XON and XOFF', async () => {
  const peer = await terminal();
  stty(peer.path, 'start a stop b');
  const TCXONC = 0x540a;
  await (await open(peer.path, 'w')).ioctl(TCXONC, 0);
  await (await open(peer.path, 'w', { flowControl: 'xonxoff' })).write(Buffer.from('x'));
  expect(String(await peer.take(1))).toBe('x');
  expect(stty(peer.path, '-a')).toMatch(/start = \^Q;\s+stop = \^S/);
});

test.each(['await port.close()', 'process.exit(0)'])(
  'a port with line settings stays raw after %s',
  async (end) => {
    const { path } = await terminal();
    await expectScript(
      `${PRELUDE} const port = await DeviceChannel.open(path, 'r+', { baudRate: 9600 }); ${end};`,
      {
        args: [path, 'auto'],
      },
    );
    expect(stty(path, '-a')).toMatch(/-opost.*-icanon.*-echo /s);
  },
);

test('raw alone is not undone once this or another process has opened the port with line settings', async () => {
  const script = `${PRELUDE} await DeviceChannel.open(path, 'r', { baudRate: 9600 });`;
  for (const openAsLine of [
    (path: string) => open(path, 'r', { baudRate: 9600 }),
    (path: string) => expectScript(script, { args: [path, 'auto'] }),
  ]) {
    const { path } = await terminal();
    const first = await open(path, 'r', { raw: true });
    await openAsLine(path);
    await first.close();
    await (await open(path, 'r', { raw: true })).close();
    expect(stty(path, '-a')).toMatch(/-opost.*-icanon.*-echo /s);
  }
});

describe.each(strategies)('%s', (strategy) => {
  test('a position says where to read or write, and leaves the other input as it is', async () => {
    const path = temporaryPath();
    writeFileSync(path, 'a\nbcdefgh');
    const channel = await open(path, 'r+', { strategy, maxWriteSize: 2 });
    await channel.readUntil('\n');
    await channel.write(Buffer.from('12345'), { position: 3 });
    channel.writeSync(Buffer.from('_'), { position: 0 });
    expect(readFileSync(path, 'utf8')).toBe('_\nb12345h');
    const room = ByteBuffer.allocate(12);
    expect(await channel.read(room, { position: 7 })).toBe(2);
    expect(channel.readSync(room, { position: 2 ** 40 })).toBe(-1);
    await expect(channel.readFully(room, { position: 6 })).rejects.toThrow(EOFError);
    await channel.readFully(room);
    expect(room.flip().getString(12)).toBe('5h45hbcdefgh');
    const { port } = await pseudoTerminal({ strategy });
    await expect(port.write(Buffer.of(1), { position: 0 })).rejects.toThrow(/ESPIPE.*no positions/);
  });

  test.each([
    [
      'its own',
      `const port = await DeviceChannel.open(path, 'r+', { strategy, raw: true }); const { fd } = port;`,
    ],
    [
      'a borrowed',
      `const fd = fs.openSync(path, 'r+'); const port = DeviceChannel.from(fd, { strategy, raw: true });`,
    ],
  ])("calls end on time after %s descriptor has been a child's stdio", async (_, opening) => {
    const result = await expectScript(
      `${PRELUDE} ${opening}
      (await import('node:child_process')).spawnSync('true', { stdio: [fd, fd, 'ignore'] });
      const [read] = await outcome(port.read(plenty, { timeout: 10 }));
      const [write] = await outcome(port.write(plenty, { timeout: 10 }));
      print([read, write, port.tryRead(plenty)]);`,
      { args: [(await terminal()).path, strategy] },
    );
    expect(result).toEqual(['ERR_TIMEOUT', 'ERR_TIMEOUT', 0]);
  });

  test('no timeout fires early', async () => {
    const channel = await open(fifo(), 'r', { strategy });
    // Node's timers are early when the event loop does not sleep.
    let busy = setImmediate(function again() {
      busy = setImmediate(again);
    });
    for (let round = 0; round < 60; round++) {
      const [timeout, start] = [[0.9, 1.75, 2][round % 3], performance.now()];
      expect((await failure(channel.read(Buffer.alloc(1), { timeout }))).name).toBe('TimeoutError');
      expect(performance.now() - start).toBeGreaterThanOrEqual(timeout);
    }
    clearImmediate(busy);
  });
});

test.each(['before', 'after'])(
  'fake timers that are turned on %s loading hold up no later call',
  async (when) => {
    const result = await expectScript(
      `import { mock } from 'node:test';
    import { createRequire } from 'node:module';
    const load = () => createRequire(process.cwd() + '/')('./dist/cjs/index.js');
    ${when === 'after' ? 'load();' : ''}
    mock.timers.enable();
    const sink = load().DeviceChannel.openSync('/dev/null', 'w', { strategy: 'poll' });
    const writeForAWhile = async () => {
      for (const end = performance.now() + 20; performance.now() < end; ) await sink.write(Buffer.of(1));
    };
    await ${when === 'after' ? 'writeForAWhile()' : 'sink.write(Buffer.of(1))'};
    mock.timers.reset();
    await writeForAWhile();
    console.log(true);`,
    );
    expect(result).toBe(true);
  },
);

test('a timeout follows fake timers that were turned on before loading', async () => {
  const result = await expectScript(
    `import { mock } from 'node:test';
    import { createRequire } from 'node:module';
    mock.timers.enable({ apis: ['setTimeout'] });
    const { DeviceChannel } = createRequire(process.cwd() + '/')('./dist/cjs/index.js');
    const read = DeviceChannel.openSync(process.argv[1], 'r+').read(Buffer.alloc(1), { timeout: 3_600_000 });
    mock.timers.tick(3_600_000);
    console.log(JSON.stringify(await read.catch((error) => error.name)));`,
    { args: [fifo()] },
  );
  expect(result).toBe('TimeoutError');
});

test('every call warns of an option that it does not know, and of no other', async () => {
  const result = await expectScript(
    `${PRELUDE}
    const warnings = [];
    process.on('warning', ({ code, message }) => warnings.push(code + ' ' + /option (\\w+)/.exec(message)[1]));
    const port = await DeviceChannel.open(path, 'r+', { baudRate: 9600, exclusive: false, timeout: 9999, open: 1 });
    DeviceChannel.openSync(path, 'r', { openSync: 1 });
    DeviceChannel.from(port.fd, { autoClose: false, from: 1 });
    for (const name of ['createReadStream', 'createWriteStream']) port[name]({ autoClose: false, [name]: 1 }).destroy();
    const byte = Buffer.alloc(1);
    await port.ioctl(0x541b, Buffer.alloc(8), { pointers: [{ offset: 0, buffer: byte, pointer: [] }] });
    const calls = {
      write: [byte], read: [byte], readFully: [byte], writable: [], readable: [], disconnected: [], urgent: [], drain: [],
      ioctl: [0x541b, Buffer.alloc(4)], configure: [{}], getSignals: [], setSignals: [{}], discard: ['input'], close: [],
    };
    await sleep(1);
    for (const [call, args] of Object.entries(calls)) {
      for (const name of [call, call + 'Sync']) {
        try { await port[name](...args, { timeout: 1, [name]: 1 }); } catch {}
      }
    }
    await sleep(1);
    const names = ['open', 'openSync', 'from', 'createReadStream', 'createWriteStream', 'pointer', ...Object.keys(calls).flatMap((call) => [call, call + 'Sync'])];
    print([warnings, names.map((name) => 'NIO_UNKNOWN_OPTION ' + name)]);`,
    { args: [(await terminal()).path, 'auto'] },
  );
  expect(result[0]).toEqual(result[1]);
});

test.each([
  ['A line protocol', 'ATI\r', 'Modem 1.0\r\nOK\r\n', 'Modem 1.0'],
  ["A Duplex for serialport's parsers", 'ATI\r', 'Modem 1.0\r\n', 'Modem 1.0'],
])('the recipe "%s" runs', async (heading, request, reply, printed) => {
  const peer = await terminal();
  const ended = runScript(recipe(heading).replace('/dev/ttyUSB0', peer.path));
  expect(String(await peer.take(request.length))).toBe(request);
  await peer.send(reply);
  expect(await ended).toMatchObject({ code: 0, stdout: `${printed}\n`, stderr: '' });
});
