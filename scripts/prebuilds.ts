// Makes the committed binaries, or with --check only verifies them: built from these sources, and within the
// library versions that Node itself needs. Making them takes Debian's g++ and g++-aarch64-linux-gnu on x64.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const TARGETS = [
  { arch: 'x64', tools: 'x86_64-linux-gnu', machine: 'X86-64', file: 'nio-native.glibc.node' },
  { arch: 'arm64', tools: 'aarch64-linux-gnu', machine: 'AArch64', file: 'nio-native.armv8.glibc.node' },
];
const NEWEST_ALLOWED: Record<string, string | undefined> = {
  GLIBC: '2.28',
  GLIBCXX: '3.4.21',
  CXXABI: '1.3.9',
  GCC: '7.0.0',
};
// The oldest Node that the package supports. Node-API keeps the binary good for all later ones.
const NODE_HEADERS = '20.19.0';

type Target = (typeof TARGETS)[number];

const outputOf = (command: string, ...args: string[]): string =>
  execFileSync(command, args, { encoding: 'utf8' });

function build({ arch, tools }: Target): void {
  const args = [
    '--napi',
    '--tag-libc',
    '--libc',
    'glibc',
    '--arch',
    arch,
    '--target',
    NODE_HEADERS,
    '--strip',
    '--strip-bin',
    `${tools}-strip`,
  ];
  if (arch === 'arm64') args.push('--tag-armv', '--armv', '8');
  const env = { ...process.env, CC: `${tools}-gcc`, CXX: `${tools}-g++`, JOBS: 'max' };
  execFileSync('npx', ['prebuildify', ...args], { env, stdio: 'inherit' });
  // The loader prefers build/, which may now hold a binary for another processor.
  rmSync('build', { recursive: true, force: true });
}

function problemsOf({ arch, machine, file }: Target): string[] {
  const path = `prebuilds/linux-${arch}/${file}`;
  const elf = outputOf('readelf', '--file-header', '--sections', '--version-info', '--wide', path);
  const problems: string[] = [];
  if (!readFileSync(path).includes(outputOf('sh', 'native/source-hash.sh').trim())) {
    problems.push('was not built from these sources: run "npm run prebuilds"');
  }
  if (!elf.includes(machine)) problems.push(`is not for ${machine}`);
  if (elf.includes('.symtab')) problems.push('is not stripped');
  const needed = [...elf.matchAll(/Name: ([A-Z]+)_([\d.]+)/g)];
  if (needed.length === 0) problems.push('names no library versions');
  for (const [, library, version] of needed) {
    const newest = NEWEST_ALLOWED[library] ?? '0';
    if (version.localeCompare(newest, 'en', { numeric: true }) > 0)
      problems.push(`needs ${library} ${version}, above ${newest}`);
  }
  return problems.map((problem) => `${path} ${problem}`);
}

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
if (!process.argv.includes('--check')) TARGETS.forEach(build);
const problems = TARGETS.flatMap(problemsOf);
console.log(problems.length > 0 ? problems.join('\n') : 'The prebuilds are current');
process.exitCode = problems.length > 0 ? 1 : 0;
