import { defineConfig } from 'vitest/config';

// These tests fetch tools and runtimes, so `npm test` leaves them to `npm run test:hosts`.
export default defineConfig({
  test: {
    include: ['test/hosts/*.host.ts'],
    globalSetup: 'test/hosts/install.ts',
    testTimeout: 900_000,
    hookTimeout: 900_000,
    maxWorkers: 2,
  },
});
