import type { DeviceCalls } from './device-calls.js';
import type { FileCalls } from './file-calls.js';
import type { MappingCalls, MemoryCalls } from './memory-calls.js';
import type { SearchCalls } from './search-calls.js';
import type { SortCalls } from './sort-calls.js';

/** All that the addon exports. */
export type Addon = MemoryCalls & MappingCalls & FileCalls & SearchCalls & SortCalls & DeviceCalls;
