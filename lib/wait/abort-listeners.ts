// All calls that share a signal share one listener on it, since Node warns of a leak at the eleventh.
import { addAbortListener } from 'node:events';

interface Subscription {
  actions: Set<() => void>;
  listener: () => void;
}

const subscriptions = new WeakMap<AbortSignal, Subscription>();

/** Runs `action` when `signal` is aborted. Returns the function that takes this back. */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  const { actions, listener } = subscriptions.get(signal) ?? subscribe(signal);
  actions.add(action);
  return () => {
    actions.delete(action);
    if (actions.size > 0) return;
    subscriptions.delete(signal);
    signal.removeEventListener('abort', listener);
  };
}

function subscribe(signal: AbortSignal): Subscription {
  const actions = new Set<() => void>();
  const listener = (): void => {
    for (const action of actions) action();
  };
  // Unlike a plain listener, this one runs even if an earlier one stops the event.
  addAbortListener(signal, listener);
  const subscription = { actions, listener };
  subscriptions.set(signal, subscription);
  return subscription;
}
