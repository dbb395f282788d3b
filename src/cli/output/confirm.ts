import { createInterface } from 'node:readline/promises';

/** Asks the person at the terminal. Where there is none, the answer is no. */
export async function confirmed(question: string): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`${question} (yes/no) `).catch(() => '');
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}
