// What the guest's device tests share.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { DeviceChannel } from 'nio-native';

/** Opens a channel that is closed when the test `t` ends. */
export async function open(t, path, flags, options) {
  const channel = await DeviceChannel.open(path, flags, options);
  t.after(() => channel.close({ timeout: 0 }).catch(() => undefined));
  return channel;
}

/** Bytes in which a lost or repeated piece shows. */
export const numbered = (length) =>
  Buffer.from(Uint32Array.from({ length: length / 4 }, (_, index) => index * 0x01010107).buffer);

/** Runs the first code block under a heading of the manual, and resolves to what it printed. */
export function runRecipe(heading) {
  const page = fs.readFileSync('docs/devices.md', 'utf8');
  const [, code] = /```js\n(.*?)```/s.exec(page.slice(page.indexOf(`# ${heading}\n`)));
  return promisify(execFile)(process.execPath, ['--input-type=module', '--eval', code]);
}
