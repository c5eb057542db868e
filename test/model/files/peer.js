// The second process, which changes the files behind the package's back.
import { fork } from 'node:child_process';

/** Gives a function that has the peer carry out one of its actions. It does them in order. */
export function startPeer(packageUrl) {
  const peer = fork(new URL('peer-process.js', import.meta.url), [packageUrl], { serialization: 'advanced' });
  const waiting = [];
  peer.on('message', (result) => waiting.shift()(result));
  peer.on('exit', () => {
    throw new Error('The peer has ended');
  });
  return (...request) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      peer.send(request);
    });
}
