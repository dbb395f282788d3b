import { createRequire } from 'node:module';

/**
 * Loads built modules ahead of their `import`, by paths from this folder. `require` reads a graph of some 250 small
 * files in one go, where `import` waits for the event loop at each, and so starts a run about a fifth sooner.
 */
function preload(...paths: string[]): void {
  const require = createRequire(import.meta.url);
  for (const path of paths) {
    try {
      require(path);
    } catch {
      // The import that follows does the work, or reports the fault.
    }
  }
}

export function preloadRun(pipeline: string): void {
  preload('./actions/execute.js', /^[\w-]+$/.test(pipeline) ? `../../pipelines/${pipeline}.js` : '../index.js');
}
