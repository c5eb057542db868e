// Copies a file or standard input to a device, and always says how many bytes the device took.
import { createReadStream, statSync } from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { parseArgs } from 'node:util';
import { DeviceChannel, NioError, type DeviceStrategy } from 'nio-native';

const USAGE = `Usage: device-copy [--timeout MS] [--strategy auto|poll|thread] FILE DEVICE
FILE may be - for standard input. The timeout is for opening, for each 64 KiB, and for draining.`;

function parse(): { file: string; path: string; timeout: number; strategy: DeviceStrategy } {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: { timeout: { type: 'string', default: 'Infinity' }, strategy: { type: 'string' } },
    });
    if (positionals.length !== 2) throw new Error('Name a file and a device');
    const [file, path] = positionals;
    return { file, path, timeout: Number(values.timeout), strategy: values.strategy as DeviceStrategy };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

async function openInput(file: string, signal: AbortSignal): Promise<Readable> {
  if (file === '-') return process.stdin;
  if (statSync(file).isFile()) return createReadStream(file);
  // A pipe can stall too, and fs would then keep the process from exiting.
  return (await DeviceChannel.open(file, 'r', { signal })).createReadStream();
}

const { file, path, timeout, strategy } = parse();
const interrupt = new AbortController();
const { signal } = interrupt;
process.once('SIGINT', () => {
  interrupt.abort();
});

let written = 0;
const lineStart = process.stderr.isTTY ? '\r\x1b[K' : '';
const progress = setInterval(() => {
  process.stderr.write(`${lineStart}${written} bytes so far${lineStart === '' ? '\n' : ''}`);
}, 500);

async function copy(input: Readable, device: DeviceChannel): Promise<void> {
  for await (const chunk of addAbortSignal(signal, input)) {
    try {
      written += await device.write(chunk as Buffer, { signal, timeout });
    } catch (error) {
      if (error instanceof NioError) written += error.bytesTransferred ?? 0;
      throw error;
    }
  }
  await device.drain({ signal, timeout });
}

try {
  const input = await openInput(file, signal);
  // An input that fails early reports it when it is read.
  input.on('error', () => undefined);
  // Raw, or a terminal would turn each line feed into two bytes.
  const device = await DeviceChannel.open(path, 'w', { signal, timeout, strategy, raw: true });
  await copy(input, device).finally(() => device.close());
  console.error(`${lineStart}Wrote ${written} bytes to ${path}`);
} catch (error) {
  const cause = signal.aborted ? 'Interrupted' : (error as Error).message;
  console.error(`${lineStart}${cause}\nWrote ${written} bytes to ${path} before that`);
  process.exitCode = signal.aborted ? 130 : 1;
} finally {
  clearInterval(progress);
}
