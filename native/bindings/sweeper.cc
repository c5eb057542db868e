#include "bindings/sweeper.h"

#include <algorithm>

namespace nio {

namespace {

// The growth between two sweeps: this much, and more for each entry that a sweep has to look at.
constexpr size_t kBaseGrowth = 16 << 20;
constexpr size_t kGrowthPerEntry = 1 << 10;

struct List {
  Sweepable* first;
  size_t count;
  size_t bytes;
  size_t sweep_at;

  size_t NextSweep() const { return bytes + kBaseGrowth + count * kGrowthPerEntry; }
};

thread_local List list;

}  // namespace

void Sweepable::Start(napi_value owner, Ref<Region>* region) {
  // Without the reference the finalizer still frees the memory.
  if (napi_create_reference(env_, owner, 0, &owner_) != napi_ok) return;
  region_ = region;
  bytes_ = (*region)->size();
  next_ = list.first;
  if (next_ != nullptr) next_->previous_ = this;
  list.first = this;
  list.count++;
  list.bytes += bytes_;
}

void Sweepable::Stop() {
  if (region_ == nullptr) return;
  region_ = nullptr;
  napi_delete_reference(env_, owner_);
  (previous_ == nullptr ? list.first : previous_->next_) = next_;
  if (next_ != nullptr) next_->previous_ = previous_;
  list.count--;
  list.bytes -= bytes_;
  list.sweep_at = std::min(list.sweep_at, list.NextSweep());
}

void Sweepable::SweepIfDue() {
  if (list.bytes < list.sweep_at) return;
  for (Sweepable* next = list.first; next != nullptr;) {
    Sweepable* entry = next;
    next = entry->next_;
    napi_value owner;
    if (napi_get_reference_value(entry->env_, entry->owner_, &owner) != napi_ok || owner != nullptr) continue;
    *entry->region_ = {};
    entry->Stop();
  }
  list.sweep_at = list.NextSweep();
}

}  // namespace nio
