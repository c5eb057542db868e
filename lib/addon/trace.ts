import { debuglog } from 'node:util';

/** Prints a line about a native resource when `NODE_DEBUG=nio` is set. Never call it from an accessor. */
export const trace = debuglog('nio');
