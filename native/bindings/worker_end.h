// A worker that ends must keep the bytes of each view that it cannot account for, as handles.cc explains.
// This keeps most views that have just been collected from being among those. Where it fails to, memory is
// kept needlessly, and nothing worse happens.
#pragma once

#include <napi.h>

namespace nio {

// For a worker of Node only, since other runtimes end theirs in other ways.
void WatchWorkerEnd();
// A finalizer for a view. It lets Node hear that the view's memory was freed, before the worker has ended.
void AwaitFreeingAtWorkerEnd(napi_env env, void*, void*);

}  // namespace nio
