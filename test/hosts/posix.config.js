import { mergeConfig } from 'vitest/config';
import suite from '../../vitest.config.js';

// The usual tests, for an addon that was built with NIO_PLATFORM=posix.
export default mergeConfig(suite, { test: { setupFiles: 'test/hosts/linux-only.ts' } });
