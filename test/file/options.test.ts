import { test } from 'vitest';
import { injecting } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

test('each call on files warns of an option that it does not know, and of no other', () =>
  scenario(`
    const warnings = [];
    process.removeAllListeners('warning').on('warning', ({ code, message }) => warnings.push(code + ' ' + message));
    const channel = await FileChannel.open(makeFile(16), 'r+');
    const other = await FileChannel.open(makeFile(16, path + '2'), 'r+');
    const { signal } = new AbortController();
    const [bytes, onProgress] = [Buffer.alloc(1), () => {}];
    const calls = {
      open: (more) => FileChannel.open(path, 'r', { mode: 0o600, direct: false, sync: false, signal, ...more }),
      openSync: (more) => FileChannel.openSync(path, 'r', { mode: 0o600, direct: false, sync: false, ...more }),
      read: (more) => channel.read(bytes, { signal, ...more }),
      readFully: (more) => channel.readFully(bytes, 0, { signal, ...more }),
      write: (more) => channel.write([bytes], 0, 1, { signal, ...more }),
      transferTo: (more) => channel.transferTo(0, 1, other, { onProgress, signal, ...more }),
      transferToSync: (more) => channel.transferToSync(0, 1, other, { onProgress, ...more }),
      transferFrom: (more) => channel.transferFrom(other, 0, 1, { onProgress, signal, ...more }),
      transferFromSync: (more) => channel.transferFromSync(other, 0, 1, { onProgress, ...more }),
      truncate: (more) => channel.truncate(16, { signal, ...more }),
      allocate: (more) => channel.allocate(0, 1, { signal, ...more }),
      force: (more) => channel.force({ signal, ...more }),
      lock: async (more) => (await channel.lock({ signal, ...more })).release(),
      syncDirectory: (more) => nio.syncDirectory(directory, { signal, ...more }),
      sortRecords: (more) => nio.sortRecords(path, path + '3', { key: 'int32' }, { memory: 4096, onProgress, signal, ...more }),
    };
    for (const [name, call] of Object.entries(calls)) {
      await call({});
      await call({ [name]: 1 });
      await sleep(0);
      assert.match(warnings.splice(0).join('\\n'), new RegExp('^NIO_UNKNOWN_OPTION .*option ' + name + '[.] .*$'));
    }`));

test('syncDirectory says so when the file system cannot', (context) =>
  scenario(
    `const error = { code: 'EINVAL', path: directory, message: /this file system cannot sync a directory/ };
    await assert.rejects(nio.syncDirectory(directory), error);
    assert.throws(() => nio.syncDirectorySync(directory), error);`,
    injecting(context, ['fsync', 'EINVAL', 2]),
  ));
