// The long form of a model test. Usage: main.js MODEL [--steps N] [--seed N] [--package DIRECTORY]
//   [--without COMMAND,COMMAND] [--replay FILE] [--times N] [--patience MS] [--releaseTime MS] [--shrinkSeconds N]
// To replay a failure, save what was printed, or only its steps, and give that file to --replay.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { parseProgram } from './program.js';
import { describeFailure, describeTally, runModel } from './run.js';

function wholeNumber(text) {
  if (!/^\d+$/.test(text)) throw new Error(`${text} is not a whole number`);
  return Number(text);
}

function programIn(path) {
  const program = parseProgram(readFileSync(path, 'utf8'));
  if (program.length === 0) throw new Error(`${path} holds no steps`);
  return program;
}

const PARSERS = {
  steps: wholeNumber,
  seed: wholeNumber,
  times: wholeNumber,
  patience: wholeNumber,
  releaseTime: wholeNumber,
  shrinkSeconds: wholeNumber,
  package: resolve,
  without: (names) => names.split(','),
  replay: programIn,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(Object.keys(PARSERS).map((name) => [name, { type: 'string' }])),
});
const { replay, ...options } = Object.fromEntries(
  Object.entries(values).map(([name, text]) => [name, PARSERS[name](text)]),
);

// An orderly exit also ends the child, which has a process group of its own.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const started = Date.now();
const report = await runModel(pathToFileURL(positionals[0]), { ...options, program: replay });
const seconds = Math.round((Date.now() - started) / 1000);
console.log(describeTally(report));
console.log(
  describeFailure(report) ?? `${report.steps} steps in ${report.programs} programs passed in ${seconds} s`,
);
process.exitCode = report.failure ? 1 : 0;
