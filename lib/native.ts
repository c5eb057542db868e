// The one door to the addon, which is loaded on first use and never at import.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { DeviceCalls } from './device-types.js';
import type { FileCalls, MappingCalls, MemoryCalls, SearchCalls } from './native-types.js';

export type Addon = MemoryCalls & MappingCalls & FileCalls & SearchCalls & DeviceCalls;

let loaded: Addon | undefined;

/** The addon. */
export function addon(): Addon {
  return (loaded ??= load());
}

function load(): Addon {
  const findAndLoad = createRequire(import.meta.url)('node-gyp-build') as (root: string) => Addon;
  return findAndLoad(fileURLToPath(new URL('..', import.meta.url)));
}
