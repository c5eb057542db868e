// When a worker ends, Node reports all its backing stores as freed, even one that is in another thread by
// then. It does so newest first and before any cleanup hook. So a view in a worker gets a witness: a newer
// external buffer, whose finalizer can still see whether the view is in its place. One that is not has been
// moved, or was collected a moment ago. Node does not tell which, so its bytes must stay.
#include "bindings/backing_store.h"

#include <chrono>
#include <thread>

namespace nio {

namespace {

// V8 frees the stores of collected ArrayBuffers on another thread, which needs only to get its turn.
constexpr std::chrono::milliseconds kTimeToFree{20};

struct Hold : RefCounted<Hold> {
  Ref<Region> region;
  size_t offset = 0;
  size_t length = 0;
  napi_ref view = nullptr;
  napi_ref witness = nullptr;
  uint8_t witness_byte = 0;
};

// An ending worker gives V8 time to free what it has just collected, so that those views are not taken for
// moved. If the time is too short, their bytes are kept needlessly, and nothing worse happens.
void OnViewCollected(napi_env env, void*, void*) {
  thread_local bool has_waited = false;
  const Napi::HandleScope scope(env);
  const Napi::Value null = Napi::Env(env).Null();
  bool unused;
  // Once a worker is ending, Node refuses every call that could run JavaScript.
  if (has_waited || napi_strict_equals(env, null, null, &unused) == napi_ok) return;
  has_waited = true;
  std::this_thread::sleep_for(kTimeToFree);
}

void OnStoreFreed(napi_env env, void*, void* hint) {
  auto* hold = static_cast<Hold*>(hint);
  hold->region = {};
  if (hold->view != nullptr) napi_delete_reference(env, hold->view);
  if (hold->witness != nullptr) napi_delete_reference(env, hold->witness);
  hold->Release();
}

void OnWitnessFreed(napi_env env, void*, void* hint) {
  auto* hold = static_cast<Hold*>(hint);
  if (hold->region) {
    napi_value view = nullptr;
    bool is_gone = true;
    napi_get_reference_value(env, hold->view, &view);
    if (view != nullptr) napi_is_detached_arraybuffer(env, view, &is_gone);
    if (is_gone) hold->region->KeepForGood(hold->offset, hold->length);
  }
  hold->Release();
}

}  // namespace

napi_status NewHoldingBuffer(napi_env env, Ref<Region> region, size_t offset, size_t length, bool in_worker,
                             napi_value* buffer) {
  const Ref<Hold> hold(new Hold);
  hold->region = region;
  hold->offset = offset;
  hold->length = length;
  napi_status status = napi_create_external_arraybuffer(env, region->data() + offset, length, OnStoreFreed,
                                                        hold.get(), buffer);
  if (status != napi_ok) return status;
  hold->Retain();
  if (!in_worker) return napi_ok;
  napi_value witness;
  status = napi_add_finalizer(env, *buffer, nullptr, OnViewCollected, nullptr, &hold->view);
  if (status == napi_ok)
    status =
        napi_create_external_arraybuffer(env, &hold->witness_byte, 1, OnWitnessFreed, hold.get(), &witness);
  if (status != napi_ok) return status;
  hold->Retain();
  return napi_create_reference(env, witness, 1, &hold->witness);
}

}  // namespace nio
