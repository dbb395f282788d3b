import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`./src/${path}`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^thalweg$/, replacement: source('index.ts') },
      { find: /^thalweg\/(algorithms|testing)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts', 'starter/*.test.ts'],
    globalSetup: ['test/support/build.ts', 'test/support/kafka-setup.ts'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
