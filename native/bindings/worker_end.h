// A worker that ends must keep the bytes of each view that it cannot account for, as handles.cc explains.
// These calls keep a garbage collection at that very moment from making views unaccountable. If they fail to,
// memory is kept needlessly, and nothing worse happens.
#pragma once

#include <napi.h>

namespace nio {

// For a worker of Node only, since other runtimes lack libuv. Calling it again does nothing.
void WatchWorkerEnd(napi_env env);
// Keeps `view` from being collected once the worker has begun to end, if that is being watched for.
void HoldAtWorkerEnd(napi_value view);
// A finalizer for a view. It lets Node hear that the view's memory was freed, before the worker has ended.
void AwaitFreeingAtWorkerEnd(napi_env env, void*, void*);

}  // namespace nio
