// Loads the addon, on first use and never at import.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UnsupportedOperationError } from '../errors.js';
import type { Addon } from './calls.js';

// node-gyp-build finds the binary, and we open it ourselves for the sake of these flags.
// Binding is lazy, since Bun and Deno lack the libuv functions that only devices call. The addon is never unloaded,
// since signal handlers point into it: Linux's linker marks it so, and macOS has to be told here.
const RTLD_LAZY = 0x1;
const RTLD_NODELETE_ON_MACOS = 0x80;
const DLOPEN_FLAGS = RTLD_LAZY | (process.platform === 'darwin' ? RTLD_NODELETE_ON_MACOS : 0);
// node-gyp-build takes whichever addon it finds in a build folder, and the one in NIO_NATIVE_PREBUILD may be an application's own.
const OTHER_BUILT_ADDON = /\/build\/(Release|Debug)\/(?!nio_native\.node$)[^/]+$/;

interface NodeGypBuild {
  path(root: string): string;
}

let loaded: Addon | undefined;

/** The addon. */
export function addon(): Addon {
  return (loaded ??= loadAddon());
}

function loadAddon(): Addon {
  if (process.platform === 'win32') {
    throw new UnsupportedOperationError(
      'This call needs the nio-native addon, which is Linux only (macOS can build most of it). On Windows, use WSL.',
    );
  }
  let root = 'a bundle';
  try {
    const [built, prebuilds] = placesToLook();
    root = dirname(prebuilds);
    const found = nodeGypBuild()?.path(root);
    const isOurs = found !== undefined && !OTHER_BUILT_ADDON.test(found);
    return loadFirst(forEitherLibc(isOurs ? found : usualBinary(built, prebuilds)));
  } catch (cause) {
    throw new UnsupportedOperationError(
      `The nio-native addon could not be loaded for ${process.platform}-${process.arch} from ${root}: ` +
        `${firstLineOf(cause)}\n${cureFor(cause)}`,
      { cause },
    );
  }
}

function placesToLook(): [built: string, prebuilds: string] {
  const root = process.env.NIO_NATIVE_PREBUILD;
  if (root) return [join(root, 'build/Release/nio_native.node'), join(root, 'prebuilds')];
  // Deployment tools such as @vercel/nft find the files to copy by evaluating these two expressions.
  return [
    join(dirname(fileURLToPath(import.meta.url)), '../../build/Release/nio_native.node'),
    join(dirname(fileURLToPath(import.meta.url)), '../../prebuilds'),
  ];
}

/** Undefined in a bundle, which lacks it, and under a permission model that refuses its look at /etc/alpine-release. */
function nodeGypBuild(): NodeGypBuild | undefined {
  try {
    const require = createRequire(import.meta.url);
    // Those tools follow `require` only as a variable. This second use keeps our bundler from inlining it.
    require.resolve('node-gyp-build');
    return require('node-gyp-build') as NodeGypBuild;
  } catch {
    return undefined;
  }
}

/** What node-gyp-build would most likely have found. */
function usualBinary(built: string, prebuilds: string): string {
  if (!process.env.PREBUILDS_ONLY && existsSync(built)) return built;
  const name = process.arch === 'arm64' ? 'nio-native.armv8' : 'nio-native';
  return join(
    prebuilds,
    `${process.platform}-${process.arch}`,
    `${name}.${process.env.LIBC || 'glibc'}.node`,
  );
}

/**
 * node-gyp-build takes only Alpine for musl. So unless LIBC says which it is, both binaries are tried, and musl's
 * first: glibc always refuses that one, whereas musl may accept a binary for glibc and then crash.
 */
function forEitherLibc(path: string): string[] {
  const tag = /\.(glibc|musl)\.node$/;
  if (process.env.LIBC || !tag.test(path)) return [path];
  return ['musl', 'glibc']
    .map((libc) => path.replace(tag, `.${libc}.node`))
    .filter((twin) => existsSync(twin));
}

function loadFirst(paths: string[]): Addon {
  const failures: unknown[] = [];
  for (const path of paths) {
    try {
      const library = { exports: {} };
      process.dlopen(library, path, DLOPEN_FLAGS);
      return library.exports as Addon;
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
    return (
      'Let the process read the package and load addons: --allow-fs-read and --allow-addons for Node, ' +
      '--allow-read, --allow-env and --allow-ffi for Deno.'
    );
  }
  const tools =
    process.platform === 'darwin' ? 'run "xcode-select --install"' : 'install g++, make and python3';
  return (
    'Binaries are included for Linux on x64 and arm64, with glibc 2.28 or later or with musl. ' +
    `Elsewhere, ${tools}, and then run "npx node-gyp rebuild" in the package's directory.\n` +
    'A bundler must leave nio-native external (for esbuild: --external:nio-native), or NIO_NATIVE_PREBUILD ' +
    'must name a directory that holds a copy of its prebuilds folder.'
  );
}
