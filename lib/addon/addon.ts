// The one door to the addon, which is loaded on first use and never at import.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { UnsupportedOperationError } from '../errors.js';
import type { Addon } from './calls.js';

let loaded: Addon | undefined;

/** The addon. */
export function addon(): Addon {
  return (loaded ??= load());
}

function load(): Addon {
  const root = fileURLToPath(new URL('../..', import.meta.url));
  try {
    return (createRequire(import.meta.url)('node-gyp-build') as (root: string) => Addon)(root);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.trim().split('\n')[0] : String(cause);
    throw new UnsupportedOperationError(
      `The nio-native addon could not be loaded for ${process.platform}-${process.arch} from ${root}: ${reason}\n` +
        'Binaries are included for linux-x64 and linux-arm64 with glibc 2.28 or later. On any other Linux, install ' +
        'g++, make and python3, and run "npx node-gyp rebuild" in that directory. A bundler must leave nio-native external.',
      { cause },
    );
  }
}
