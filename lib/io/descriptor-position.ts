import { readFileSync } from 'node:fs';
import { addon } from '../addon/addon.js';
import type { FileCalls } from '../addon/file-calls.js';
import { succeeded } from '../wait/run.js';
import type { StreamFile } from './stream-file.js';

const CURRENT = -1;

let seekCalls: Pick<FileCalls, 'seek'> | null | undefined;

/** Node cannot seek. The addon can, but these streams also have to work without it. */
function seeker(): Pick<FileCalls, 'seek'> | null {
  try {
    if (seekCalls === undefined) seekCalls = addon();
  } catch {
    seekCalls = null;
  }
  return seekCalls;
}

function positionInProc(fd: number): number | undefined {
  try {
    return Number(/\d+/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[0]);
  } catch {
    return undefined;
  }
}

/** Whether {@link moveDescriptor} works. */
export function canMoveDescriptors(): boolean {
  return seeker() !== null;
}

/** The position of the descriptor of a regular file. Without the addon only Linux can tell it. */
export function descriptorPosition(file: StreamFile): number | undefined {
  const position = seeker()?.seek(file.fd, CURRENT);
  return position === undefined ? positionInProc(file.fd) : succeeded(position, 'lseek', file.path);
}

export function moveDescriptor(file: StreamFile, position: number): void {
  succeeded(addon().seek(file.fd, position), 'lseek', file.path);
}
