import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { prelude } from '../support/scenario.js';

const script = `${prelude}
  const mapping = mapFile(1 << 17);
  for (let index = 0; index < 1000; index++) mapping.get(index);
  fs.truncateSync(path);
  assert.throws(() => mapping.get(0), FAULT);
  mapping.close();
  (await import('node:child_process')).execFileSync('mkfifo', [directory + '/fifo']);
  const device = await nio.DeviceChannel.open(directory + '/fifo', 'r+');
  await assert.rejects(device.read(Buffer.alloc(1), { timeout: 5 }));
  await device.close();
`;
const run = (NODE_DEBUG) => runScript(script, { args: [temporaryDirectory()], env: { NODE_DEBUG } });

test('NODE_DEBUG=nio traces opens, maps, faults, device waits and closes, and no access', async () => {
  const { code, stderr } = await run('nio');
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(
    /open .*file.*map .*file READ_WRITE.*close .*file.*fault in .*truncated.*close the mapping.*open .*fifo.*wait to read .*fifo.*close .*fifo/s,
  );
  expect(stderr.split('\n').length).toBeLessThan(20);
});

test('nothing is traced without it', async () => {
  expect(await run('')).toMatchObject({ code: 0, stderr: '' });
});
