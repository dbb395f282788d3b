import { existsSync } from 'node:fs';
import { extname } from 'node:path';
import { connections } from './connections.ts';
import type { Demo } from './demo.ts';
import { events } from './events.ts';
import { mulcross } from './mulcross.ts';
import { pumpReadings } from './pump.ts';
import { sensorMessages } from './sensor-messages.ts';
import { sentences } from './sentences.ts';

/** The generators that `thalweg feed generate:NAME` offers. Each gives about as many records as it is asked for. */
export const GENERATORS: ReadonlyMap<string, (seed: number, rows: number) => Iterable<unknown>> = new Map(
  Object.entries({ events, sentences, sensors: sensorMessages, mulcross, connections, pump: pumpReadings }),
);

/** The demo of a shipped pipeline, if there is one by that name. */
export async function demoOf(name: string): Promise<Demo | undefined> {
  const file = new URL(`demos/${encodeURIComponent(name)}${extname(import.meta.url)}`, import.meta.url);
  return /^[\w-]+$/.test(name) && existsSync(file) ? (await import(file.href)).default : undefined;
}
