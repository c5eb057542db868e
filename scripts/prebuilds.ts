// Makes the committed binaries, or with --check only verifies them: built from these sources, and needing no
// library, version or symbol that a supported host may lack. It fetches its compilers, and needs Debian on x64.
// Usage: node out/scripts/prebuilds.js [--check] [TARGET...]     A target is named like x64-musl.
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { gcc, needProgram, prebuildify, run, zig } from './toolchain.js';

const PROCESSORS = [
  { arch: 'x64', cpu: 'x86_64', machine: 'X86-64', tag: '' },
  { arch: 'arm64', cpu: 'aarch64', machine: 'AArch64', tag: '.armv8' },
];
const TARGETS = PROCESSORS.flatMap(({ tag, ...processor }) =>
  ['glibc', 'musl'].map((libc) => ({
    ...processor,
    libc,
    name: `${processor.arch}-${libc}`,
    path: `prebuilds/linux-${processor.arch}/nio-native${tag}.${libc}.node`,
  })),
);
// What Node itself needs.
const NEWEST_ALLOWED: Record<string, string | undefined> = {
  GLIBC: '2.28',
  GLIBCXX: '3.4.21',
  CXXABI: '1.3.9',
  GCC: '7.0.0',
};

type Target = (typeof TARGETS)[number];

function build({ arch, cpu, libc, path }: Target): void {
  console.log(`Building ${path}`);
  prebuildify(libc === 'musl' ? zig(arch, `${cpu}-linux-musl`) : gcc(arch, `${cpu}-linux-gnu`), libc);
}

function glibcProblems(elf: string): string[] {
  const needed = [...elf.matchAll(/Name: ([A-Z]+)_([\d.]+)/g)];
  if (needed.length === 0) return ['names no library versions'];
  return needed.flatMap(([, library, version]) => {
    const newest = NEWEST_ALLOWED[library] ?? '0';
    const isTooNew = version.localeCompare(newest, 'en', { numeric: true }) > 0;
    return isTooNew ? [`needs ${library} ${version}, above ${newest}`] : [];
  });
}

/** The loader counts on glibc refusing this binary, which it does because of the name `libc.so`. */
function muslProblems(elf: string): string[] {
  const needed = [...elf.matchAll(/Shared library: \[(.*)\]/g)].map(([, name]) => name).join(', ');
  return needed === 'libc.so' ? [] : [`needs ${needed}, and not libc.so alone`];
}

function problemsOf({ libc, machine, path }: Target): string[] {
  if (!existsSync(path)) return ['is missing: run "npm run prebuilds"'];
  const elf = run(['readelf', '--file-header', '--sections', '--dynamic', '--version-info', '--wide', path]);
  const problems = libc === 'musl' ? muslProblems(elf) : glibcProblems(elf);
  if (!readFileSync(path).includes(run(['sh', 'native/source-hash.sh']).trim())) {
    problems.push('was not built from these sources: run "npm run prebuilds"');
  }
  if (!elf.includes(machine)) problems.push(`is not for ${machine}`);
  if (elf.includes('.symtab')) problems.push('is not stripped');
  if (!elf.includes('NODELETE')) problems.push('could be unloaded while its signal handlers are installed');
  if (elf.includes('BIND_NOW')) problems.push('would not load on a runtime that lacks libuv');
  return problems;
}

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
const { values, positionals } = parseArgs({
  options: { check: { type: 'boolean' } },
  allowPositionals: true,
});
const targets = TARGETS.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
if (targets.length < positionals.length) {
  throw new Error(`The targets are ${TARGETS.map(({ name }) => name).join(', ')}`);
}
needProgram('readelf', 'binutils');
if (values.check !== true) targets.forEach(build);
const problems = targets.flatMap((target) =>
  problemsOf(target).map((problem) => `${target.path} ${problem}`),
);
console.log(problems.length > 0 ? problems.join('\n') : 'The prebuilds are current');
process.exitCode = problems.length > 0 ? 1 : 0;
