// File systems that need no disk of their own. Each function mounts one, and returns where.
import fs from 'node:fs';
import { loadModules, sh } from './guest.js';

const newDirectory = () => fs.mkdtempSync('/mnt/mount-');

/** An overlay on `lower`, as a container has on its image. */
export function mountOverlay(lower) {
  const [directory, layers] = [newDirectory(), fs.mkdtempSync('/tmp/layers-')];
  sh(`cd ${layers}; mkdir upper work
    mount -t overlay -o lowerdir=${lower},upperdir=${layers}/upper,workdir=${layers}/work overlay ${directory}`);
  return directory;
}

/** hugetlbfs, with `pages` pages of 2 MiB. */
export function mountHugePages(pages) {
  const directory = newDirectory();
  sh(`echo ${pages} >/proc/sys/vm/nr_hugepages; mount -t hugetlbfs none ${directory}`);
  return directory;
}

/** The directory `source` behind FUSE. `options` are those of bindfs. */
export function mountFuse(source, options = '') {
  const directory = newDirectory();
  loadModules('fuse');
  sh(`bindfs ${options} ${source} ${directory}`);
  return directory;
}

/** The directory `source`, which must be on a `Disk`, through NFSv3 on the guest's own loopback. Once in a guest. */
export function mountNfs(source) {
  const directory = newDirectory();
  loadModules('nfsd', 'nfsv3');
  sh(`ip link set lo up; mkdir -p /run/rpcbind /var/lib/nfs; ln -s /run /var/run; touch /var/lib/nfs/etab /var/lib/nfs/rmtab
    cp /debian/etc/netconfig /etc
    printf 'root:x:0:0::/:\\n_rpc:x:1:1::/:\\n' >>/etc/passwd
    printf 'tcp 6 TCP\\nudp 17 UDP\\n' >/etc/protocols; printf 'sunrpc 111/tcp\\nsunrpc 111/udp\\nnfs 2049/tcp\\n' >/etc/services
    mount -t nfsd nfsd /proc/fs/nfsd
    rpcbind; exportfs -i -o rw,no_root_squash,insecure,no_subtree_check,fsid=1 127.0.0.1:${source}
    rpc.mountd -N 4 -p 20048; rpc.nfsd -N 4 2
    mount -t nfs -o vers=3,proto=tcp,port=2049,mountport=20048,nolock,addr=127.0.0.1 127.0.0.1:${source} ${directory}`);
  return directory;
}
