// How long a new process takes to import the core.
import { execFileSync } from 'node:child_process';
import { compare, type Contender, type Measurement } from './support/harness.js';

function importing(url: string): Contender['run'] {
  const script = `
    const start = performance.now();
    const core = await import(${JSON.stringify(url)});
    console.log(JSON.stringify({ value: performance.now() - start, check: Object.keys(core).join() }));`;
  return () =>
    JSON.parse(
      execFileSync(process.execPath, ['--input-type=module', '--eval', script], { encoding: 'utf8' }),
    ) as Measurement;
}

await compare({
  work: 'importing the core',
  unit: 'ms',
  ours: importing(import.meta.resolve('nio-native')),
  peers: [
    {
      name: 'the same code, a file for each module',
      atLeast: 2,
      run: importing(new URL('../modules/index.js', import.meta.url).href),
    },
  ],
  rounds: 15,
});
