// What becomes of a slow port's unsent output when a stream ends, and closes the channel.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { isEmulated, needsProgram } from '../support/machine.js';
import { PRELUDE, terminal } from './support.js';

test.for([
  ['sent', 'a loop over a read stream is left', `for await (const chunk of port.createReadStream()) break;`],
  [
    'sent',
    'a write stream is disposed of',
    `const output = port.createWriteStream().on('error', ignore);
    await (output[Symbol.asyncDispose]?.() ?? output.destroy());`,
  ],
  [
    'sent',
    'a Duplex of both streams is destroyed',
    `Duplex.from({ readable: port.createReadStream(), writable: port.createWriteStream() }).on('error', ignore).destroy();`,
  ],
  ['dropped', 'a read stream is aborted', `port.createReadStream({ signal }).on('error', ignore);`],
  ['dropped', 'a write stream is aborted', `port.createWriteStream({ signal }).on('error', ignore);`],
  [
    'dropped',
    'a pipeline is aborted',
    `await pipeline(new PassThrough(), port.createWriteStream(), { signal }).catch(ignore);`,
  ],
  [
    'dropped',
    'a web stream that is piped to it is aborted',
    `await new ReadableStream().pipeTo(Writable.toWeb(port.createWriteStream().on('error', ignore)), { signal }).catch(ignore);`,
  ],
  [
    'dropped',
    "a write stream is destroyed with a signal's reason",
    `port.createWriteStream().on('error', ignore).destroy(AbortSignal.abort().reason);`,
  ],
])('output is %s when %s', async ([fate, , ending], context) => {
  context.skip(isEmulated, 'the emulator takes no preloaded library of this machine');
  needsProgram(context, 'cc');
  const [library, peer] = [temporaryPath('slow-port.so'), await terminal()];
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    '-o',
    library,
    fileURLToPath(new URL('slow-port.c', import.meta.url)),
  ]);
  await peer.send('enough\n');
  const result = await runScript(
    `${PRELUDE}
    import { Duplex, PassThrough, Writable } from 'node:stream';
    import { pipeline } from 'node:stream/promises';
    const [port, controller, ignore] = [await DeviceChannel.open(path, 'r+'), new AbortController(), () => {}];
    const { signal } = controller;
    await port.write(Buffer.from('last words'));
    setImmediate(() => controller.abort());
    ${ending}`,
    { args: [peer.path, 'auto'], env: { LD_PRELOAD: `${process.env.LD_PRELOAD ?? ''} ${library}` } },
  );
  expect(result).toMatchObject({ code: 0, stdout: `${fate}\n`, stderr: '' });
});
