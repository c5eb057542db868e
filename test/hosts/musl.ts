// A musl host on Debian: Bun's build for musl, under Debian's musl loader. npm has no Node for musl.
import { copyFileSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cached, gcc, needProgram, npmPackage, run, zig } from '../../scripts/toolchain.js';
import { temporaryDirectory } from '../support/files.js';

const PROCESSORS = {
  x64: { cpu: 'x86_64', debian: 'amd64', bun: 'x64', loader: 'ld-linux-x86-64.so.2' },
  arm64: { cpu: 'aarch64', debian: 'arm64', bun: 'aarch64', loader: 'ld-linux-aarch64.so.1' },
};

/** Unpacks Debian's musl. Package lists of its own let apt fetch it for any processor, and change no setting. */
function debianMusl(architecture: string) {
  return cached(`musl-${architecture}`, (directory) => {
    const lists = temporaryDirectory();
    mkdirSync(join(lists, 'partial'));
    const settings = [
      `APT::Architectures=${architecture}`,
      `APT::Architecture=${architecture}`,
      `Dir::State::Lists=${lists}`,
      `Dir::Cache=${lists}`,
    ];
    const apt = ['apt-get', '-qq', ...settings.flatMap((setting) => ['-o', setting])];
    run([...apt, 'update']);
    run([...apt, 'download', `musl:${architecture}`], directory);
    run(['dpkg-deb', '--extract', readdirSync(directory)[0], '.'], directory);
  });
}

/** The command that starts Bun on musl, under an emulator for arm64. */
export function bunOnMusl(arch: 'x64' | 'arm64', version: string) {
  const { cpu, debian, bun, loader } = PROCESSORS[arch];
  const libraries = temporaryDirectory();
  for (const name of ['libstdc++.so.6', 'libgcc_s.so.1']) {
    const path = run([gcc(arch, `${cpu}-linux-gnu`).env.CXX, `-print-file-name=${name}`]).trim();
    copyFileSync(path, join(libraries, name));
  }
  // Those two ask for glibc's loader by name, so the shim takes that name.
  const shim = join(libraries, loader);
  run([
    ...zig(arch, `${cpu}-linux-musl`).env.CC.split(' '),
    '-O2',
    '-shared',
    '-o',
    shim,
    'test/hosts/musl-shim.c',
  ]);
  if (arch === 'arm64') needProgram('qemu-aarch64', 'qemu-user');
  return [
    ...(arch === 'arm64' ? ['qemu-aarch64'] : []),
    join(debianMusl(debian), `lib/ld-musl-${cpu}.so.1`),
    ...['--library-path', libraries, '--preload', shim],
    join(npmPackage(`@oven/bun-linux-${bun}-musl@${version}`), 'bin/bun'),
  ];
}
