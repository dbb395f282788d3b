import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`./src/${path}`, import.meta.url));

// No test, and no process that one starts, may ask a cloud's metadata service for credentials.
process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export default defineConfig({
  resolve: {
    alias: [
      { find: /^thalweg$/, replacement: source('index.ts') },
      { find: /^thalweg\/(algorithms|testing)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts', 'starter/*.test.ts'],
    globalSetup: ['test/support/build.ts', 'test/support/services-setup.ts'],
    // Many tests wait for other processes, so even two cores keep two of them going.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
