import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file of the project, from its compiled scripts. */
export function projectPath(name: string): string {
  return fileURLToPath(new URL(`../../../${name}`, import.meta.url));
}

/** Sends each question as a line to a program, which answers each with a line. */
export function ask([command, ...args]: string[], questions: string[]): string[] {
  const output = execFileSync(command, args, {
    input: questions.join('\n') + '\n',
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  const answers = output.split('\n').slice(0, -1);
  if (answers.length !== questions.length)
    throw new Error(`${command} gave ${answers.length} of ${questions.length} answers`);
  return answers;
}

/** Writes JSON with one item of each list to a line. */
export function saveRecording(name: string, lists: Record<string, unknown[]>): void {
  const parts = Object.entries(lists).map(
    ([key, items]) => `"${key}": [\n${items.map((item) => JSON.stringify(item)).join(',\n')}\n]`,
  );
  writeFileSync(projectPath(name), `{\n${parts.join(',\n')}\n}\n`);
}
