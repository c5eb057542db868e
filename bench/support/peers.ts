// Peers are optional: a suite leaves out those that this machine lacks.
import { spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Contender } from './harness.js';

const peersDirectory = fileURLToPath(new URL('../../../bench/peers/', import.meta.url));

let scratch: string | undefined;

/** A path in a directory that is removed when the suite ends. */
export function scratchPath(name: string): string {
  if (scratch === undefined) {
    const directory = (scratch = mkdtempSync(join(tmpdir(), 'nio-bench-')));
    process.once('SIGINT', () => process.exit(130));
    process.on('exit', () => {
      rmSync(directory, { recursive: true, force: true });
    });
  }
  return join(scratch, name);
}

function leftOut(name: string, reason: string): void {
  console.error(`Leaving out ${name}: ${reason}`);
}

/** A package from bench/peers/package.json, or undefined if `npm run bench:peers` has not installed it. */
export function npmPeer(name: string): unknown {
  try {
    return createRequire(peersDirectory)(name);
  } catch {
    leftOut(name, 'install it with "npm run bench:peers"');
    return undefined;
  }
}

/**
 * A program in bench/peers that stays up, so that a JIT stays warm. For each line of words on its input it
 * does the work and prints one line: the figure, a space, and the check.
 */
export interface PeerProgram {
  contender(name: string, words: (string | number)[], atLeast?: number): Contender;
  stop(): void;
}

function startProgram(command: string, args: string[]): PeerProgram {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    contender: (name, words, atLeast) => ({
      name,
      atLeast,
      run: async () => {
        child.stdin.write(`${words.join(' ')}\n`);
        const line = await lines.next();
        if (line.done === true) throw new Error(`${name} ended before it answered "${words.join(' ')}"`);
        const [value, check] = line.value.split(' ');
        return { value: Number(value), check: Number.isNaN(Number(check)) ? check : Number(check) };
      },
    }),
    stop: () => child.stdin.end(),
  };
}

/** Starts a single-file Java program from bench/peers. */
export function javaPeer(file: string): PeerProgram | undefined {
  if (spawnSync('javac', ['-version']).status === 0)
    return startProgram('java', [join(peersDirectory, file)]);
  leftOut('Java', 'no JDK is on the PATH');
  return undefined;
}

/** Compiles and starts a C or C++ program from bench/peers. */
export function cPeer(file: string): PeerProgram | undefined {
  const program = scratchPath(`${file}.out`);
  const compiled = spawnSync(
    file.endsWith('.cc') ? 'c++' : 'cc',
    ['-O2', '-o', program, join(peersDirectory, file)],
    { stdio: 'inherit' },
  );
  if (compiled.status === 0) return startProgram(program, []);
  leftOut('C', `${file} did not compile`);
  return undefined;
}

/** The part of `@riaskov/mmap-io` that the benchmarks use. */
export interface MmapIo {
  PROT_READ: number;
  MAP_SHARED: number;
  map(size: number, protection: number, sharing: number, fd: number, offset: number): Buffer;
}

export function mmapIo(): MmapIo | undefined {
  return npmPeer('@riaskov/mmap-io') as MmapIo | undefined;
}
