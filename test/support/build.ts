import { execFileSync } from 'node:child_process';

/** Tests that start the command line run it from dist/, which must match the source. SKIP_BUILD=1 saves the time. */
export default function build() {
  if (!process.env.SKIP_BUILD) execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}
