// What only a process of its own can show.
import { truncateSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectScript, runScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { needsPlainProcess } from '../support/machine.js';

const PAIR = `
  import { readFrame, SelectionKey, Selector, ServerSocketChannel, SocketChannel, writeFrame } from 'nio-native/net';
  const server = await ServerSocketChannel.open({ port: 0 });
  const [sender, receiver] = await Promise.all([SocketChannel.open(server.address()), server.accept()]);
  await server.close();
`;

test('sockets, selectors and frames work where addons are forbidden, and let the process end', async () => {
  const source = `${PAIR}
    const selector = new Selector();
    selector.register(receiver, SelectionKey.OP_READ);
    await writeFrame(sender, Buffer.from('hello'));
    await selector.select({ timeout: 600_000 });
    console.log(JSON.stringify((await readFrame(receiver, { timeout: 600_000 })).getString(5)));
    await Promise.all([sender.close(), receiver.close()]);
  `;
  expect(await expectScript(source, { nodeFlags: ['--no-addons'] })).toBe('hello');
});

test('a waiting select keeps the process alive', async () => {
  const source = `
    import { Selector } from 'nio-native/net';
    const selector = new Selector();
    setTimeout(() => selector.wakeup(), 50).unref();
    console.log(JSON.stringify(await selector.select()));
  `;
  expect(await expectScript(source)).toEqual([]);
});

test('many calls can share a signal without a warning', async () => {
  const source = `${PAIR}
    const controller = new AbortController();
    const calls = Array.from({ length: 50 }, () => receiver.read(Buffer.alloc(1), controller).catch((error) => error.name));
    controller.abort();
    console.log([...new Set(await Promise.all(calls))].join());
    await Promise.all([sender.close(), receiver.close()]);
  `;
  expect(await runScript(source)).toMatchObject({ code: 0, stdout: 'AbortError\n', stderr: '' });
});

test('transferTo a socket with a slow reader runs in bounded memory', async (context) => {
  const path = temporaryPath();
  const size = 768 << 20;
  writeFileSync(path, '');
  truncateSync(path, size);
  const source = `${PAIR}
    import { setTimeout as delay } from 'node:timers/promises';
    import { FileChannel } from 'nio-native';
    const file = await FileChannel.open(process.argv[1]);
    const before = process.resourceUsage().maxRSS;
    const sending = file.transferTo(0, file.size(), sender).finally(() => sender.close());
    await delay(500);
    const buffer = Buffer.alloc(1 << 16);
    let received = 0;
    for (let count; (count = await receiver.read(buffer)) >= 0; ) received += count;
    const grownMiB = (process.resourceUsage().maxRSS - before) / 1024;
    console.log(JSON.stringify({ sent: await sending, received, grownMiB }));
    await Promise.all([file.close(), receiver.close()]);
  `;
  const { sent, received, grownMiB } = await expectScript(source, { args: [path] });
  expect([sent, received]).toEqual([size, size]);
  needsPlainProcess(context);
  expect(grownMiB).toBeLessThan(200);
});

test('a read into a truncated mapping is a MappingFaultError, and the rest can still be read', async () => {
  const path = temporaryPath();
  const source = `${PAIR}
    import { truncateSync } from 'node:fs';
    import { FileChannel, MapMode } from 'nio-native';
    const mapping = (await FileChannel.open(process.argv[1], 'rw')).map(MapMode.READ_WRITE, 0, 8 << 20);
    truncateSync(process.argv[1], 1 << 20);
    const sent = Buffer.alloc(8 << 20, 'a period of 19 long');
    const writing = sender.write(sent);
    const { name, bytesTransferred } = await receiver.readFully(mapping).catch((error) => error);
    const rest = Buffer.alloc(sent.length - bytesTransferred);
    await Promise.all([receiver.readFully(rest, { timeout: 60_000 }), writing]);
    console.log(JSON.stringify([name, bytesTransferred <= 1 << 20, rest.equals(sent.subarray(bytesTransferred))]));
    await Promise.all([sender.close(), receiver.close()]);
  `;
  expect(await expectScript(source, { args: [path] })).toEqual(['MappingFaultError', true, true]);
});

test('a mapping that is truncated under a write is a MappingFaultError, and no stand-in byte is sent', async () => {
  const path = temporaryPath();
  writeFileSync(path, Buffer.alloc(32 << 20, 1));
  const source = `${PAIR}
    import { truncateSync } from 'node:fs';
    import { FileChannel, MapMode } from 'nio-native';
    const file = await FileChannel.open(process.argv[1]);
    const writing = sender.write(file.map(MapMode.READ_ONLY, 0, file.size())).catch((error) => error);
    truncateSync(process.argv[1], 0);
    void writing.then(() => sender.close());
    const bytes = Buffer.alloc(32 << 20);
    const { bytesTransferred: received } = await receiver.readFully(bytes).catch((error) => error);
    const { name, bytesTransferred } = await writing;
    console.log(JSON.stringify([name, bytesTransferred - received, bytes.indexOf(0) - received]));
    await receiver.close();
  `;
  expect(await expectScript(source, { args: [path] })).toEqual(['MappingFaultError', 0, 0]);
});
