import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, start } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';

/** Returns what pastes a block into a .mjs file of a new project, and runs Node on that file. */
export function newProject() {
  const directory = temporaryDirectory();
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(projectRoot, join(directory, 'node_modules/nio-native'));
  return (code, ...flags) => {
    writeFileSync(join(directory, 'block.mjs'), code);
    return start(['sh', '-c', 'cd "$0" && exec "$@"', directory, process.execPath, ...flags, 'block.mjs'])
      .exited;
  };
}
