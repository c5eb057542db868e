import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Tests import the built package as users do, untouched by Vite.
    server: { deps: { external: [/\/dist\//] } },
  },
});
