// Node runs finalizers between turns of the event loop only, so a loop that never yields would keep all the
// direct memory that it has dropped. This finds the handles that have been collected, and frees it sooner.
#pragma once

#include <node_api.h>

#include <cstddef>

#include "core/memory/region.h"

namespace nio {

// An entry in the list of its thread.
class Sweepable {
 public:
  explicit Sweepable(napi_env env) : env_(env) {}
  Sweepable(const Sweepable&) = delete;
  Sweepable& operator=(const Sweepable&) = delete;
  ~Sweepable() { Stop(); }

  // A sweep empties `region`, which must outlive this entry, once `owner` has been collected.
  void Start(napi_value owner, Ref<Region>* region);
  void Stop();

  // Sweeps if the memory in this thread's list has grown enough to pay for that.
  static void SweepIfDue();

 private:
  const napi_env env_;
  napi_ref owner_ = nullptr;
  Ref<Region>* region_ = nullptr;
  size_t bytes_ = 0;
  Sweepable* previous_ = nullptr;
  Sweepable* next_ = nullptr;
};

}  // namespace nio
