#include "bindings/handles.h"

#include <algorithm>
#include <cstring>

#include "bindings/arguments.h"
#include "bindings/worker_end.h"

namespace nio {

namespace {

void Check(napi_env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

// Deno runs a buffer's finalizer when V8 frees the backing store, on any thread. No Node-API call is safe
// there.
bool IsDeno(napi_env env) {
  const napi_node_version* version;
  return napi_get_node_version(env, &version) == napi_ok && strcmp(version->release, "Deno") == 0;
}

// Holds a region for a raw view's backing store. A byte stream or ArrayBuffer.prototype.transfer can move
// that to a new ArrayBuffer, and postMessage can then move it to another thread.
//
// When a worker ends, Node reports all its backing stores as freed, even one that is in another thread by
// then. It does so newest first and before any cleanup hook. So a view in a worker gets a witness: a newer
// external buffer, whose finalizer can still see whether the view is in its place. One that is not has been
// moved, or was collected a moment ago. Node does not tell which, so its bytes must stay.
class BackingStoreHold : public RefCounted<BackingStoreHold> {
 public:
  BackingStoreHold(Ref<Region> region, size_t offset, size_t length)
      : region_(std::move(region)), offset_(offset), length_(length) {}

  napi_status NewView(napi_env env, bool in_worker, napi_value* view) {
    const napi_status status =
        napi_create_external_arraybuffer(env, region_->data() + offset_, length_, OnViewFreed, this, view);
    if (status != napi_ok) return status;
    Retain();
    if (!in_worker || IsDeno(env)) return napi_ok;
    Check(env, napi_add_finalizer(env, *view, nullptr, AwaitFreeingAtWorkerEnd, nullptr, &view_));
    napi_value witness;
    Check(env, napi_create_external_arraybuffer(env, &witness_byte_, 1, OnWitnessFreed, this, &witness));
    Retain();
    return napi_create_reference(env, witness, 1, &witness_);
  }

 private:
  static void OnViewFreed(napi_env env, void*, void* hint) {
    auto* hold = static_cast<BackingStoreHold*>(hint);
    hold->region_ = {};
    if (hold->view_ != nullptr) napi_delete_reference(env, hold->view_);
    if (hold->witness_ != nullptr) napi_delete_reference(env, hold->witness_);
    hold->Release();
  }

  static void OnWitnessFreed(napi_env env, void*, void* hint) {
    auto* hold = static_cast<BackingStoreHold*>(hint);
    if (hold->region_ && hold->IsViewGone(env)) hold->region_->KeepForGood(hold->offset_, hold->length_);
    hold->Release();
  }

  bool IsViewGone(napi_env env) const {
    napi_value view = nullptr;
    bool gone = true;
    napi_get_reference_value(env, view_, &view);
    if (view != nullptr) napi_is_detached_arraybuffer(env, view, &gone);
    return gone;
  }

  Ref<Region> region_;
  const size_t offset_;
  const size_t length_;
  napi_ref view_ = nullptr;
  napi_ref witness_ = nullptr;
  uint8_t witness_byte_ = 0;
};

// Holds a region for a raw view's object. zlib, crypto, fs and sockets keep that alive while they work on its
// pointer, but not the backing store, which detaching frees at once.
void OnRawViewCollected(napi_env, void* region, void*) { static_cast<Region*>(region)->Release(); }

}  // namespace

ViewList::~ViewList() {
  for (napi_ref view : views_) napi_delete_reference(env_, view);
}

napi_value ViewList::Resolve(napi_ref view) const {
  napi_value buffer = nullptr;
  napi_get_reference_value(env_, view, &buffer);
  return buffer;
}

void ViewList::Add(napi_value buffer) {
  if (views_.size() >= prune_at_) {
    const auto is_gone = [this](napi_ref view) {
      return Resolve(view) == nullptr && napi_delete_reference(env_, view) == napi_ok;
    };
    views_.erase(std::remove_if(views_.begin(), views_.end(), is_gone), views_.end());
    prune_at_ = 2 * views_.size() + 16;
  }
  napi_ref view;
  Check(env_, napi_create_reference(env_, buffer, 0, &view));
  views_.push_back(view);
}

void ViewList::DetachAll() {
  for (napi_ref view : views_) {
    if (napi_value buffer = Resolve(view)) napi_detach_arraybuffer(env_, buffer);
    napi_delete_reference(env_, view);
  }
  views_.clear();
}

MemoryHandle::MemoryHandle(napi_env env, Ref<Region> region, Ref<File> file)
    : env_(env),
      region_(std::move(region)),
      file_(std::move(file)),
      log_(region_->log()),
      views_(env),
      raw_views_(env),
      sweepable_(env) {}

MemoryHandle::~MemoryHandle() {
  if (region_ && is_owner_) region_->Abandon(true);
}

MemoryHandle* MemoryHandle::Share(napi_value raw_view) const {
  void* region;
  Check(env_, napi_unwrap(env_, raw_view, &region));
  auto* shared = new MemoryHandle(env_, Ref<Region>(static_cast<Region*>(region)), file_);
  shared->is_owner_ = false;
  return shared;
}

const Ref<Region>& MemoryHandle::region() const {
  Require(env_, static_cast<bool>(region_), "The memory has been released");
  return region_;
}

const Ref<File>& MemoryHandle::file() const {
  Require(env_, static_cast<bool>(file_), "The memory is not an open mapping");
  return file_;
}

FaultLog& MemoryHandle::log() const {
  Require(env_, static_cast<bool>(log_), "The memory is not a mapping");
  return *log_.get();
}

uint8_t* MemoryHandle::At(size_t offset, size_t length) const {
  Require(env_, region()->Contains(offset, length), "Range outside the memory");
  return region_->data() + offset;
}

Napi::Value MemoryHandle::NewView(size_t offset, size_t length) {
  uint8_t* data = At(offset, length);
  if (length == 0) return Napi::ArrayBuffer::New(env_, 0);
  napi_value buffer;
  const napi_status status = napi_create_external_arraybuffer(env_, data, length, nullptr, nullptr, &buffer);
  if (status == napi_no_external_buffers_allowed) return env_.Undefined();
  Check(env_, status);
  views_.Add(buffer);
  return Napi::Value(env_, buffer);
}

Napi::Value MemoryHandle::NewRawView(size_t offset, size_t length, bool lasting, bool in_worker) {
  At(offset, length);
  // lib keeps to buffer.constants.MAX_LENGTH. Beyond that, Node runs the finalizer of the buffer that it
  // refuses.
  Require(env_, length > 0, "Empty raw view");
  const Ref<BackingStoreHold> hold(new BackingStoreHold(region_, offset, length));
  napi_value buffer;
  const napi_status status = hold->NewView(env_, in_worker, &buffer);
  if (status == napi_no_external_buffers_allowed) return env_.Undefined();
  Check(env_, status);
  Check(env_, napi_wrap(env_, buffer, region_.get(), OnRawViewCollected, nullptr, nullptr));
  region_->Retain();
  if (!lasting) raw_views_.Add(buffer);
  return Napi::Value(env_, buffer);
}

void MemoryHandle::Release(bool may_be_slow) {
  sweepable_.Stop();
  views_.DetachAll();
  raw_views_.DetachAll();
  if (region_ && is_owner_) region_->Abandon(may_be_slow);
  region_ = {};
  file_ = {};
}

}  // namespace nio
