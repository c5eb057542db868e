// Runs the server processes, and replaces any that dies.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { ServerSettings } from './server.js';

const RETRY_MILLISECONDS = 1000;

let isStopping = false;

/** Chosen here, since port 0 would be another port after a moment with no server alive. */
async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** Resolves when the new process listens. */
function startServer(): Promise<void> {
  const worker = cluster.fork();
  return new Promise((resolve, reject) => {
    // A server's only message is why it cannot start.
    worker.on('message', (reason: string) => {
      reject(new Error(reason));
    });
    worker.on('error', reject).on('disconnect', () => {
      reject(new Error('A server process has ended before it listened'));
    });
    worker.on('listening', () => {
      worker.on('exit', () => void replaceServer(worker.process.pid));
      resolve();
    });
  });
}

async function replaceServer(pid: number | undefined): Promise<void> {
  while (!isStopping) {
    try {
      await startServer();
      console.error(`Process ${String(pid)} has died, and another has taken its place`);
      return;
    } catch (error) {
      // The file at the path may be a bad one just now, while the other processes still serve the last good one.
      console.error(`Process ${String(pid)} is not replaced yet: ${(error as Error).message}`);
      await setTimeout(RETRY_MILLISECONDS);
    }
  }
}

/** Starts the server processes, and returns the origin that they share. */
export async function startServers(count: number, settings: ServerSettings): Promise<string> {
  const port = settings.port === 0 ? await freePort() : settings.port;
  const exec = fileURLToPath(new URL('server.js', import.meta.url));
  cluster.setupPrimary({ exec, args: [JSON.stringify({ ...settings, port })] });
  process.on('exit', () => {
    for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill();
  });
  await Promise.all(Array.from({ length: count }, startServer));
  return `http://127.0.0.1:${port}`;
}

export function stopServers(): void {
  isStopping = true;
  cluster.disconnect();
}
