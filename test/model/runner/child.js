// The process in which programs run. It notes each step in a journal first, so that a crash or a hang can be replayed.
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { formatStep } from './program.js';
import { seededRandom } from './random.js';
import { expectResourcesBack, heldResources } from './resources.js';

const job = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));
const journal = fs.openSync(job.journalPath, 'a');
const directory = join(job.directory, 'files');
const report = { steps: 0, programs: 0, tally: {} };

function finish(failure) {
  fs.writeFileSync(job.reportPath, JSON.stringify({ ...report, failure }));
  // The parent then ends this process and all that it has started. An exit could hang after a failure.
  process.kill(process.pid, 'SIGKILL');
}

function fail(error) {
  finish({ summary: String(error?.message ?? error).split('\n')[0], details: inspect(error) });
}

function count(name, outcome) {
  const outcomes = (report.tally[name] ??= {});
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
}

process.on('uncaughtException', fail);
process.on('beforeExit', () => fail(new Error('A call never settled, and nothing is left to wait for')));

const packageUrl = pathToFileURL(join(job.package, 'dist/index.js')).href;
const nio = await import(packageUrl);
const { default: model } = await import(job.model);
const context = { nio, packageUrl, directory, count, fail };
const commands = Object.entries(model.commands)
  .map(([name, command]) => ({ name, weight: 1, ...command }))
  .filter(({ name, needs }) => !job.without.includes(name) && (needs?.(nio) ?? true));

/** Picks each step only when the one before has run, so that it fits the state of `world`. */
function* randomSteps(world, length) {
  const random = seededRandom(job.seed, report.programs);
  // Leaving commands out of a program makes the others meet more often.
  const chosen = commands.filter(({ essential }) => essential || random.chance(0.75));
  for (let made = 0, tries = 0; made < length && tries < 100 * length; tries++) {
    const { name, pick } = random.weighted(chosen);
    const args = pick ? pick(random, world) : {};
    if (args === undefined) continue;
    made++;
    // The step gets what a replay would get.
    yield { name, args: JSON.parse(JSON.stringify(args)) };
  }
}

async function runProgram(stepsFor, start) {
  fs.ftruncateSync(journal);
  fs.writeSync(journal, `${report.programs} programs passed before this one\n`);
  fs.mkdirSync(directory);
  const world = await model.setUp(context);
  for (const step of stepsFor(world)) {
    const written = fs.writeSync(journal, formatStep(step));
    report.steps++;
    const outcome = await model.commands[step.name].run(world, step.args);
    count(step.name, outcome ?? 'ok');
    await model.check?.(world);
    // Forgetting these steps makes shrinking much quicker.
    if (outcome === 'skipped') fs.ftruncateSync(journal, fs.fstatSync(journal).size - written);
  }
  await model.tearDown(world);
  await expectResourcesBack(start, directory, job.releaseTime);
  fs.rmSync(directory, { recursive: true });
  report.programs++;
}

try {
  // Node starts its thread pool on first use, and keeps it.
  await fs.promises.stat('.');
  await model.start?.(context);
  for (const { name } of commands) report.tally[name] ??= {};
  const start = heldResources(directory);
  if (job.programs) {
    for (const program of job.programs)
      for (let time = 0; time < job.times; time++) await runProgram(() => program, start);
  } else {
    const length = () => Math.min(model.programLength, job.steps - report.steps);
    while (length() > 0) await runProgram((world) => randomSteps(world, length()), start);
  }
  finish();
} catch (error) {
  fail(error);
}
