// The one door to the addon, which is loaded on first use and never at import.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UnsupportedOperationError } from '../errors.js';
import type { Addon } from './calls.js';

const BUILT_HERE = ['build/Release/nio_native.node', 'build/Debug/nio_native.node'];

const HOW_TO_BUILD =
  'install a C++ compiler, make and python3 (on macOS: "xcode-select --install"), and run "npx node-gyp rebuild" in ' +
  "the package's directory.";
const HOW_TO_BUNDLE =
  'A bundler must leave nio-native external (for esbuild: --external:nio-native), or NIO_NATIVE_PREBUILD must name ' +
  'a directory that holds its prebuilds folder.';

let loaded: Addon | undefined;

/** The addon. */
export function addon(): Addon {
  return (loaded ??= load());
}

function load(): Addon {
  if (process.platform === 'win32') {
    throw new UnsupportedOperationError(
      'This call needs the nio-native addon, which is Linux only (with a POSIX variant for macOS). On Windows, use WSL.',
    );
  }
  let root = 'a bundle';
  try {
    root = process.env.NIO_NATIVE_PREBUILD || packageRoot();
    return loadFirst(binariesIn(root));
  } catch (cause) {
    throw new UnsupportedOperationError(
      `The nio-native addon could not be loaded for ${process.platform}-${process.arch} from ${root}: ` +
        `${firstLineOf(cause)}\n${cureFor(cause)}`,
      { cause },
    );
  }
}

function packageRoot(): string {
  // File tracers read this expression, and copy the folder that it names.
  return dirname(join(dirname(fileURLToPath(import.meta.url)), '../../prebuilds'));
}

/**
 * The binaries to try, in order. Asking which C library this is would take a file that the permission model hides,
 * so musl's goes first: glibc always refuses it, whereas musl may accept a binary for glibc and then crash.
 */
function binariesIn(root: string): string[] {
  const existing = (names: string[]): string[] => names.map((name) => join(root, name)).filter(existsSync);
  const built = process.env.PREBUILDS_ONLY ? [] : existing(BUILT_HERE);
  const stem = `prebuilds/${process.platform}-${process.arch}/nio-native${process.arch === 'arm64' ? '.armv8' : ''}`;
  return built.length > 0 ? built : existing([`${stem}.musl.node`, `${stem}.glibc.node`]);
}

function loadFirst(paths: string[]): Addon {
  const failures: unknown[] = [];
  for (const path of paths) {
    try {
      const module = { exports: {} };
      process.dlopen(module, path);
      return module.exports as Addon;
    } catch (failure) {
      if (isForbidden(failure)) throw failure;
      failures.push(failure);
    }
  }
  throw new AggregateError(failures, failures.map(firstLineOf).join('; ') || 'no binary was found');
}

function firstLineOf(failure: unknown): string {
  return (failure as Error).message.trim().split('\n')[0];
}

function isForbidden(failure: unknown): boolean {
  const { code, name } = failure as NodeJS.ErrnoException;
  return code === 'ERR_DLOPEN_DISABLED' || code === 'ERR_ACCESS_DENIED' || name === 'NotCapable';
}

function cureFor(failure: unknown): string {
  if (isForbidden(failure)) {
    return 'Let the process read the package and load addons: --allow-addons for Node, --allow-ffi for Deno.';
  }
  return `Binaries are included for Linux on x64 and arm64, with glibc 2.28 or later or with musl. Elsewhere, ${HOW_TO_BUILD}\n${HOW_TO_BUNDLE}`;
}
