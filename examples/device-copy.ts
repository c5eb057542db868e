// Copies a file or standard input to a device, and always says how many bytes the device took.
import { createReadStream, statSync } from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { parseArgs } from 'node:util';
import { DeviceChannel, NioError, type DeviceOpenOptions, type DeviceStrategy } from 'nio-native';

const USAGE = `Usage: device-copy [--baud RATE] [--timeout MS] [--strategy auto|poll|thread] FILE DEVICE
FILE may be - for standard input. The timeout is for opening, for each 64 KiB, and for draining.`;

function parse(): { file: string; path: string; options: DeviceOpenOptions } {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        baud: { type: 'string' },
        timeout: { type: 'string', default: 'Infinity' },
        strategy: { type: 'string' },
      },
    });
    if (positionals.length !== 2) throw new Error('Name a file and a device');
    const [file, path] = positionals;
    const baudRate = values.baud === undefined ? undefined : Number(values.baud);
    const strategy = values.strategy as DeviceStrategy;
    return { file, path, options: { baudRate, strategy, timeout: Number(values.timeout) } };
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

const { file, path, options } = parse();
const { timeout } = options;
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
  const device = await DeviceChannel.open(path, 'w', { ...options, signal, raw: true });
  try {
    await copy(input, device);
  } catch (error) {
    // The output that is left is dropped, and the first error is the one to report.
    await device.close({ timeout: 0 }).catch(() => undefined);
    throw error;
  }
  await device.close();
  console.error(`${lineStart}Wrote ${written} bytes to ${path}`);
} catch (error) {
  const cause = signal.aborted ? 'Interrupted' : (error as Error).message;
  console.error(`${lineStart}${cause}\nWrote ${written} bytes to ${path} before that`);
  process.exitCode = signal.aborted ? 130 : 1;
} finally {
  clearInterval(progress);
}
