// A program is a list of steps. As text, each step is one line: a command's name, and its arguments in JSON.

export const formatStep = ({ name, args }) => `${name} ${JSON.stringify(args)}\n`;

export const formatProgram = (steps) => steps.map(formatStep).join('');

export function parseProgram(text) {
  const lines = text.matchAll(/^\s*(\w\S*) (\{.*\})\s*$/gm);
  return Array.from(lines, ([, name, args]) => ({ name, args: JSON.parse(args) }));
}
