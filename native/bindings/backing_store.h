// The backing store of a raw view can outlive its ArrayBuffer: a byte stream or
// ArrayBuffer.prototype.transfer can move it to a new one, and postMessage can then move it to another
// thread.
#pragma once

#include <napi.h>

#include "core/memory/region.h"

namespace nio {

// Makes an ArrayBuffer whose backing store holds `region` wherever it goes. `in_worker` says that the runtime
// will report the store as freed when this thread ends, although the process goes on.
napi_status NewHoldingBuffer(napi_env env, Ref<Region> region, size_t offset, size_t length, bool in_worker,
                             napi_value* buffer);

}  // namespace nio
