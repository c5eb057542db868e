// What JavaScript holds of a region or a file, and the ArrayBuffers that it sees a region through.
#pragma once

#include <napi.h>

#include <vector>

#include "bindings/export.h"
#include "bindings/sweeper.h"
#include "core/file/file.h"
#include "core/memory/region.h"

namespace nio {

struct FileHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d66696c65, 0x9d3c51a7e4b2086f};
  Ref<File> file;
};

// Weak references to ArrayBuffers, kept in order to detach them.
class ViewList {
 public:
  explicit ViewList(napi_env env) : env_(env) {}
  ViewList(const ViewList&) = delete;
  ViewList& operator=(const ViewList&) = delete;
  ~ViewList();

  void Add(napi_value buffer);
  void DetachAll();

 private:
  napi_value Resolve(napi_ref view) const;

  const napi_env env_;
  std::vector<napi_ref> views_;
  size_t prune_at_ = 16;
};

class MemoryHandle {
 public:
  static constexpr napi_type_tag kTag = {0x6e696f2d6d656d6f, 0x41f7c08b5a9e23d6};

  // `file` is empty unless the region is a mapping.
  MemoryHandle(napi_env env, Ref<Region> region, Ref<File> file);
  ~MemoryHandle();

  // Another handle on the region of `raw_view`, which this one has made. It works after Release, but has the
  // file only if this one still does.
  MemoryHandle* Share(napi_value raw_view) const;

  // These throw after Release.
  const Ref<Region>& region() const;
  const Ref<File>& file() const;
  // It stays after Release, since views may still fault.
  FaultLog& log() const;
  // The address of a range, which must lie within the region.
  uint8_t* At(size_t offset, size_t length) const;

  // A view that does not hold the region: it must not outlive this handle. Undefined where it is forbidden.
  Napi::Value NewView(size_t offset, size_t length);
  // A view that holds the region for as long as anyone can have a pointer from it.
  // A `lasting` one is never detached. `in_worker` is as for NewHoldingBuffer.
  Napi::Value NewRawView(size_t offset, size_t length, bool lasting, bool in_worker);
  void DetachRawViews() { raw_views_.DetachAll(); }
  // Detaches the views and lets go of the region. `is_outgrown` says that its file has another mapping now.
  void Release(bool is_outgrown);
  // Lets a sweep free the region of direct memory once `self`, the value of this handle, has been collected.
  void AllowSweeping(napi_value self) { sweepable_.Start(self, &region_); }

 private:
  const Napi::Env env_;
  Ref<Region> region_;
  Ref<File> file_;
  const Ref<FaultLog> log_;
  // False for the result of Share.
  bool is_owner_ = true;
  ViewList views_;
  ViewList raw_views_;
  Sweepable sweepable_;
};

// A parameter of an exported function: the file of a FileHandle, or of the MemoryHandle of a mapping.
struct OpenFile : Ref<File> {
  explicit OpenFile(Arguments& arguments);
};

}  // namespace nio
