import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { connect } from 'node:net';
import { IllegalArgumentError } from 'nio-native';
import { ServerSocketChannel, SocketChannel } from 'nio-native/net';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { closing, readAll } from './support.js';

async function greeting(server: ServerSocketChannel) {
  const client = closing(await SocketChannel.open(server.address()));
  await client.write(Buffer.from('hello'));
  await client.close();
  return String(await readAll(closing(await server.accept())));
}

test('a server on a relative path removes its own file after a chdir, and no other', async () => {
  const directory = temporaryDirectory();
  mkdirSync(`${directory}/other`);
  writeFileSync(`${directory}/other/ctl`, 'data');
  const script = `
    import { ServerSocketChannel } from 'nio-native/net';
    process.chdir(process.argv[1]);
    const opening = ServerSocketChannel.open({ path: 'ctl' });
    process.chdir('other');
    await (await opening).close();`;
  await expectScript(script, { args: [directory] });
  expect(readdirSync(directory, { recursive: true })).toEqual(['other', 'other/ctl']);
});

test('on Linux, a server takes a relative path in a working directory whose name is not UTF-8', async () => {
  const directory = temporaryDirectory();
  const folder = Buffer.concat([Buffer.from(`${directory}/caf`), Buffer.of(0xe9)]);
  mkdirSync(folder);
  symlinkSync(folder, `${directory}/link`);
  const script = `
    import { readdirSync } from 'node:fs';
    import { ServerSocketChannel } from 'nio-native/net';
    process.chdir(process.argv[1]);
    const server = await ServerSocketChannel.open({ path: 'ctl' });
    console.log(JSON.stringify([readdirSync('.'), await server.close().then(() => readdirSync('.'))]));`;
  expect(await expectScript(script, { args: [`${directory}/link`] })).toEqual([['ctl'], []]);
});

test('a server leaves alone the file or the server that has taken its name', async () => {
  const directory = temporaryDirectory();
  const path = `${directory}/ctl`;
  const first = await ServerSocketChannel.open({ path });
  rmSync(path);
  const second = closing(await ServerSocketChannel.open({ path }));
  await first.close();
  expect(await greeting(second)).toBe('hello');
  rmSync(path);
  writeFileSync(path, 'data');
  await second.close();
  await expect(ServerSocketChannel.open({ path })).rejects.toMatchObject({ code: 'EADDRINUSE', path });
  expect([readdirSync(directory), readFileSync(path, 'utf8')]).toEqual([['ctl'], 'data']);
});

test.runIf(process.platform === 'linux').each([1, 30])(
  'the longest path works, with %i bytes of it in the name of the file',
  async (length) => {
    const directory = `${temporaryDirectory()}/`.padEnd(106 - length, 'd');
    mkdirSync(directory);
    const name = 'n'.repeat(length);
    const server = closing(await ServerSocketChannel.open({ path: `${directory}/${name}` }));
    expect([await greeting(server), readdirSync(directory)]).toEqual(['hello', [name]]);
    await server.close();
    expect(readdirSync(directory)).toEqual([]);
  },
);

describe.runIf(process.platform === 'linux')('an abstract socket', () => {
  test.each([String, Buffer.from])('needs no file, and its name is free again after close', async (form) => {
    const name = `${temporaryDirectory()}/abstract`;
    const path = form(`\0${name}`);
    const server = closing(await ServerSocketChannel.open({ path }));
    expect([await greeting(server), server.address(), existsSync(name)]).toEqual([
      'hello',
      { path: `\0${name}` },
      false,
    ]);
    connect({ path: `\0${name}` }).end('from Node');
    expect(String(await readAll(closing(await server.accept())))).toBe('from Node');
    await expect(ServerSocketChannel.open({ path })).rejects.toMatchObject({ code: 'EADDRINUSE' });
    await server.close();
    await expect(SocketChannel.open({ path })).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  test.each(['\0', '\0a\0b', `\0${'x'.repeat(107)}`])('cannot be named %j', async (path) => {
    await expect(ServerSocketChannel.open({ path })).rejects.toThrow(IllegalArgumentError);
  });
});

test.each(['absolute', 'relative'])('a terminated worker frees the %s path of its server', async (kind) => {
  const directory = temporaryDirectory();
  const script = `
    import { once } from 'node:events';
    import { Worker } from 'node:worker_threads';
    const [directory, path] = process.argv.slice(1);
    const serve = \`
      import { parentPort, workerData } from 'node:worker_threads';
      import { ServerSocketChannel } from '\${import.meta.resolve('nio-native/net')}';
      const server = await ServerSocketChannel.open({ path: workerData });
      parentPort.postMessage('listening');
      await server.accept();\`;
    for (let start = 0; start < 2; start++) {
      process.chdir(directory);
      const worker = new Worker(new URL('data:text/javascript,' + encodeURIComponent(serve)), { workerData: path, execArgv: [] });
      await once(worker, 'message');
      process.chdir('/');
      await worker.terminate();
    }`;
  await expectScript(script, { args: [directory, kind === 'absolute' ? `${directory}/ctl` : 'ctl'] });
  expect(readdirSync(directory)).toEqual([]);
});
