import { test } from 'vitest';
import checksOf from '../checks.cjs';
import * as entryPoints from '../entry-points.mjs';

test.each(checksOf(entryPoints))('%s', (_, check) => check(), 120_000);
