#include "bindings/handles.h"

#include <algorithm>

#include "bindings/backing_store.h"

namespace nio {

namespace {

void Check(napi_env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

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
  if (region_ && is_owner_) region_->Disown(true);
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
  napi_value buffer;
  const napi_status status = NewHoldingBuffer(env_, region_, offset, length, in_worker, &buffer);
  if (status == napi_no_external_buffers_allowed) return env_.Undefined();
  Check(env_, status);
  Check(env_, napi_wrap(env_, buffer, region_.get(), OnRawViewCollected, nullptr, nullptr));
  region_->Retain();
  if (!lasting) raw_views_.Add(buffer);
  return Napi::Value(env_, buffer);
}

void MemoryHandle::Release(bool is_outgrown) {
  sweepable_.Stop();
  views_.DetachAll();
  raw_views_.DetachAll();
  // Unmapping the last use of a removed file frees all its pages and blocks. And any large mapping takes a
  // while, which an awaited grow or truncate must not spend on the event loop.
  if (region_ && is_owner_)
    region_->Disown(is_outgrown || (region_->IsLargeMapping() && IsSlowToFree(file_->fd())));
  region_ = {};
  file_ = {};
}

OpenFile::OpenFile(Arguments& arguments) {
  const auto handle = arguments.Next<Napi::Value>();
  const bool is_mapping =
      handle.IsExternal() && handle.As<Napi::External<void>>().CheckTypeTag(&MemoryHandle::kTag);
  Ref::operator=(is_mapping ? FromHandle<MemoryHandle>(handle).file() : FromHandle<FileHandle>(handle).file);
  Require(handle.Env(), get() != nullptr, "The file has been released");
}

}  // namespace nio
