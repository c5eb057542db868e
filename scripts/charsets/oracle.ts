// Asks Java. It needs a JDK on the PATH.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Case } from './cases.js';

const SOURCE = fileURLToPath(new URL('../../../scripts/charsets/CharsetOracle.java', import.meta.url));

/** Java's answers to each list of questions, from one run. */
export function ask(lists: string[][]): string[][] {
  const input = `${lists.flat().join('\n')}\n`;
  const answers = execFileSync('java', [SOURCE], { input, encoding: 'latin1', maxBuffer: 2 ** 29 }).split(
    '\n',
  );
  return lists.map((questions) => answers.splice(0, questions.length));
}

export function question(charset: string, { direction, action, step, input }: Case): string {
  return `${direction} ${charset} ${action} ${step} ${input}`;
}
