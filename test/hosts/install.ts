// Packs the package and installs it, with no scripts, in a copy of project/ outside the checkout.
import { cpSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../../scripts/toolchain.js';

export default function install({ provide }) {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'nio-hosts-')));
  cpSync('test/hosts/project', project, { recursive: true });
  const [{ filename }] = JSON.parse(run(['npm', 'pack', '--json', '--pack-destination', project]));
  run(['npm', 'install', '--ignore-scripts', '--no-audit', '--prefer-offline', `./${filename}`], project);
  provide('project', project);
  return () => rmSync(project, { recursive: true });
}
