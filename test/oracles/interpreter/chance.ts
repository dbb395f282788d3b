import type { World } from './node.ts';
import type { Row } from './rows.ts';
export function chance(world: World, draw: object, seed: number, row: Row): number {
  return 0.3;
}
