import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, start } from './child.js';

/** Runs the strict type checker on programs by file name. They lie inside the project, so that they can import it. */
export function typeCheck(name: string, programs: [file: string, code: string][]) {
  const directory = join(projectRoot, 'out', name);
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  for (const [file, code] of programs) writeFileSync(join(directory, `${file}.ts`), code);
  const config = {
    extends: '../../tsconfig.json',
    compilerOptions: { noEmit: true, noImplicitOverride: false, declaration: false, rootDir: '.' },
    include: ['.'],
  };
  writeFileSync(join(directory, 'tsconfig.json'), JSON.stringify(config));
  return start([process.execPath, 'node_modules/typescript/bin/tsc', '-p', directory]).exited;
}
