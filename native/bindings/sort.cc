// The steps of a sort. Argument 0 of each is the sort. lib/addon/sort-calls.ts gives their order.
#include "core/search/sort.h"

#include <new>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/record_layout.h"
#include "core/search/sort_batch.h"
#include "core/search/sort_failure.h"

namespace nio {

namespace {

// Shared by JavaScript and the steps under way, since a worker can end in the middle of one.
struct SharedSort : RefCounted<SharedSort> {
  std::optional<Sort> sort;
  std::mutex failure_mutex;
  SortFailure failure{0, ""};

  int Fail(const SortFailure& latest) {
    const std::lock_guard<std::mutex> lock(failure_mutex);
    failure = latest;
    return -1;
  }
};

// Bun and Deno run no finalizers when a worker ends, so a cleanup hook lets the sort go too.
struct SortHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d736f7274, 0x73c2e9154b08ad6f};
  const napi_env env;
  Ref<SharedSort> shared;

  SortHandle(napi_env env, Ref<SharedSort> shared) : env(env), shared(std::move(shared)) {
    napi_add_env_cleanup_hook(env, LetGo, this);
  }
  ~SortHandle() {
    if (shared) napi_remove_env_cleanup_hook(env, LetGo, this);
  }
  static void LetGo(void* self) { static_cast<SortHandle*>(self)->shared = {}; }
};

// Runs `step` on the thread pool. Its promise gives the number that it returns, or -1 if it fails.
template <typename Step>
Napi::Value StartStep(const Napi::CallbackInfo& info, Step step) {
  Ref<SharedSort> held = FromHandle<SortHandle>(info[0]).shared;
  Require(info.Env(), held && held->sort.has_value(), "The sort is closed");
  auto work = [held, step]() mutable -> int64_t {
    // Let go here: Bun and Deno never destroy the job of a worker that has ended.
    const Ref<SharedSort> shared = std::move(held);
    try {
      if constexpr (std::is_void_v<decltype(step(shared->sort))>) {
        step(shared->sort);
        return 0;
      } else {
        return step(shared->sort);
      }
    } catch (const SortFailure& failure) {
      return shared->Fail(failure);
    } catch (const std::bad_alloc&) {
      return shared->Fail({-ENOMEM, "mmap"});
    }
  };
  return BackgroundJob<decltype(work)>::Start(info.Env(), work);
}

template <auto kStep>
Napi::Value Step(const Napi::CallbackInfo& info) {
  return StartStep(info, [](auto& sort) { return (*sort.*kStep)(); });
}

// Closing is a step too, because closing a large file that has no name frees all its blocks.
Napi::Value CloseSort(const Napi::CallbackInfo& info) {
  return StartStep(info, [](auto& sort) { sort.reset(); });
}

Napi::Value NewSort(const Napi::CallbackInfo& info) {
  const auto given = info[0].As<Napi::Object>();
  const Span<uint8_t> path = ToBytes(given.Get("outputPath"));
  SortTask task;
  task.input_size = ToPosition(given.Get("inputSize"));
  task.records = {ToRecordLayout(given), ToPosition(given.Get("offset")), ToSize(given.Get("count"))};
  task.output_path.assign(path.data, path.data + path.length);
  task.was_input = ToBoolean(given.Get("wasInput"));
  task.capacity =
      ToInteger(given.Get("capacity"), 1, std::min<int64_t>(INT_MAX, kMaxSafeInteger / task.records.stride));
  const auto passes = given.Get("passes").As<Napi::Array>();
  for (uint32_t at = 0; at < passes.Length(); at++) {
    const auto pass = passes.Get(at).As<Napi::Object>();
    task.passes.push_back({ToSize(pass.Get("runLength")), ToSize(pass.Get("fanIn"))});
  }
  task.input = File::Borrow(ToDescriptor(given.Get("input")));
  if (const int result = task.input->Keep(); result < 0) return FromInteger(info.Env(), result);
  const Ref<SharedSort> shared(new SharedSort);
  shared->sort.emplace(std::move(task));
  return ToHandle(info.Env(), new SortHandle(info.Env(), shared));
}

Napi::Value FailureOfSort(const Napi::CallbackInfo& info) {
  const Ref<SharedSort>& shared = FromHandle<SortHandle>(info[0]).shared;
  Require(info.Env(), static_cast<bool>(shared), "The sort is closed");
  const std::lock_guard<std::mutex> lock(shared->failure_mutex);
  auto failure = Napi::Object::New(info.Env());
  failure.Set("errno", shared->failure.error);
  failure.Set("syscall", shared->failure.call);
  failure.Set("hint", shared->failure.hint);
  failure.Set("inputChange", shared->failure.input_change);
  return failure;
}

}  // namespace

void ExportSort(Napi::Object exports) {
  exports.Set("sortBytesPerRecord", static_cast<double>(kSortBytesPerRecord));
  exports.Set("sortChunkShare", kSortChunkShare);
  Export<NewSort>(exports, "newSort");
  Export<Step<&Sort::Open>>(exports, "openSort");
  Export<Step<&Sort::CarryOver>>(exports, "carryOver");
  Export<Step<&Sort::StartPass>>(exports, "startSortPass");
  Export<Step<&Sort::SortNextBatch>>(exports, "sortNextBatch");
  Export<Step<&Sort::Finish>>(exports, "finishSort");
  Export<Step<&Sort::Publish>>(exports, "publishSort");
  Export<CloseSort>(exports, "closeSort");
  Export<FailureOfSort>(exports, "failureOfSort");
}

}  // namespace nio
