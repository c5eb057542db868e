// Fetches Debian's kernel and the guest's tools, and unpacks them in a cache. Nothing is installed on the host.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const TOOL_PACKAGES = [
  ...['busybox-static', 'kmod', 'dmsetup', 'e2fsprogs', 'xfsprogs', 'dosfstools', 'btrfs-progs'],
  ...['squashfs-tools', 'bindfs', 'nfs-kernel-server', 'nfs-common', 'rpcbind'],
];
// What those tools need beyond the libraries that every Debian system has.
const LIBRARY_PACKAGES = [
  ...['libdevmapper1.02.1', 'libinih1', 'liburcu8', 'liblzo2-2', 'libfuse2', 'libfuse3-3'],
  ...['libtirpc3', 'libtirpc-common', 'libwrap0', 'libnsl2'],
];

/** The unpacked packages. */
export interface Debian {
  root: string;
  kernelImage: string;
  kernelVersion: string;
}

/** Fetches on first use. Delete the cache to move to a newer kernel. */
export function fetchDebian(): Debian {
  const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'nio-native');
  const key = createHash('sha256').update([TOOL_PACKAGES, LIBRARY_PACKAGES].join()).digest('hex');
  const root = join(cache, `guest-${key.slice(0, 8)}`);
  if (!fs.existsSync(root)) {
    console.log(`Fetching Debian's kernel into ${root}`);
    fs.mkdirSync(cache, { recursive: true });
    const scratch = fs.mkdtempSync(join(cache, 'fetching-'));
    try {
      fs.renameSync(unpackIn(scratch), root);
    } catch (error) {
      // Another checkout may have filled the cache meanwhile.
      if (!fs.existsSync(root)) throw error;
    } finally {
      fs.rmSync(scratch, { recursive: true });
    }
  }
  const kernelVersion = kernelVersionIn(root);
  return { root, kernelVersion, kernelImage: join(root, `boot/vmlinuz-${kernelVersion}`) };
}

const kernelVersionIn = (root: string): string => fs.readdirSync(join(root, 'lib/modules'))[0];

function unpackIn(scratch: string): string {
  const run = (command: string, ...args: string[]): string =>
    execFileSync(command, args, { cwd: scratch, encoding: 'utf8', stdio: 'pipe' });
  // With package lists of its own, apt needs no root and leaves the host's lists alone.
  const ownLists = ['-o', `Dir::State::Lists=${scratch}/lists`, '-o', `Dir::Cache=${scratch}`];
  fs.mkdirSync(join(scratch, 'lists/partial'), { recursive: true });
  run('apt-get', ...ownLists, 'update');
  const kernel = /Depends: (\S+)/.exec(run('apt-cache', ...ownLists, 'depends', 'linux-image-amd64'));
  if (kernel === null) throw new Error('apt does not know linux-image-amd64');
  run('apt-get', ...ownLists, 'download', kernel[1], ...TOOL_PACKAGES, ...LIBRARY_PACKAGES);

  const root = join(scratch, 'root');
  for (const name of fs.readdirSync(scratch)) if (name.endsWith('.deb')) run('dpkg-deb', '-x', name, root);
  // kmod is whichever tool it is called as.
  fs.symlinkSync(join(root, 'bin/kmod'), join(scratch, 'depmod'));
  run('./depmod', '-b', root, kernelVersionIn(root));
  return root;
}
