// The steps of a sort. Argument 0 of each is the sort. lib/addon/sort-calls.ts gives their order.
#include "core/search/sort.h"

#include <atomic>
#include <new>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "core/search/sort_failure.h"

namespace nio {

namespace {

// Shared by JavaScript and the steps under way, since a worker can end in the middle of one.
struct SharedSort : RefCounted<SharedSort> {
  std::optional<Sort> sort;
  std::atomic<const char*> failed_call{""};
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

// Runs `step` on the thread pool, and turns its failure into a negative number.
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
      shared->failed_call = failure.call;
      return failure.error;
    } catch (const std::bad_alloc&) {
      shared->failed_call = "mmap";
      return -ENOMEM;
    }
  };
  return BackgroundJob<decltype(work)>::Start(info.Env(), work);
}

Napi::Value NewSort(const Napi::CallbackInfo& info) {
  const auto layout = info[1].As<Napi::Object>();
  const auto size_of = [&](const char* name) { return ToSize(layout.Get(name)); };
  const Records keys{nullptr,           size_of("count"),
                     size_of("stride"), ToEnum(layout.Get("keyType"), KeyType::kBytes),
                     size_of("width"),  ToBoolean(layout.Get("swapped"))};
  const RecordFile records{keys, ToPosition(layout.Get("offset")), size_of("keyOffset")};
  const size_t required = RequiredWidth(keys.type);
  Require(info.Env(),
          keys.key_width > 0 && records.key_offset + keys.key_width <= keys.stride &&
              (required == 0 || required == keys.key_width),
          "Bad key width");
  const size_t capacity = ToInteger(info[2], 1, std::min<int64_t>(INT_MAX, kMaxSafeInteger / keys.stride));
  const Ref<File> input = File::Borrow(ToDescriptor(info[0]));
  if (const int result = input->Keep(); result < 0) return FromInteger(info.Env(), result);
  const Ref<SharedSort> shared(new SharedSort);
  shared->sort.emplace(input, records, capacity);
  return ToHandle(info.Env(), new SortHandle(info.Env(), shared));
}

Napi::Value OpenSort(const Napi::CallbackInfo& info) {
  const Span<uint8_t> bytes = ToBytes(info[1]);
  return StartStep(
      info, [path = std::string(bytes.data, bytes.data + bytes.length), size = ToPosition(info[2]),
             passes = ToInteger(info[3], 1, 64),
             was_input = ToBoolean(info[4])](auto& sort) { sort->Open(path, size, passes, was_input); });
}

Napi::Value CarryOver(const Napi::CallbackInfo& info) {
  return StartStep(info, [position = ToPosition(info[1]), length = ToSize(info[2])](auto& sort) {
    sort->CarryOver(position, length);
  });
}

Napi::Value StartPass(const Napi::CallbackInfo& info) {
  return StartStep(
      info, [run_length = ToInteger(info[1], 1, kMaxSafeInteger),
             fan_in = ToInteger(info[2], 1, kMaxFanIn)](auto& sort) { sort->StartPass(run_length, fan_in); });
}

Napi::Value SortNextBatch(const Napi::CallbackInfo& info) {
  return StartStep(
      info, [lane = ToInteger(info[1], 0, kSortLanes - 1)](auto& sort) { return sort->SortNextBatch(lane); });
}

Napi::Value FinishSort(const Napi::CallbackInfo& info) {
  return StartStep(info, [](auto& sort) { sort->Finish(); });
}

Napi::Value PublishSort(const Napi::CallbackInfo& info) {
  return StartStep(info, [](auto& sort) { sort->Publish(); });
}

// A step too, because closing a large file that has no name frees all its blocks.
Napi::Value CloseSort(const Napi::CallbackInfo& info) {
  return StartStep(info, [](auto& sort) { sort.reset(); });
}

Napi::Value FailedSortCall(const Napi::CallbackInfo& info) {
  const Ref<SharedSort>& shared = FromHandle<SortHandle>(info[0]).shared;
  return Napi::String::New(info.Env(), shared ? shared->failed_call.load() : "");
}

}  // namespace

void ExportSort(Napi::Object exports) {
  Export<NewSort>(exports, "newSort");
  Export<OpenSort>(exports, "openSort");
  Export<CarryOver>(exports, "carryOver");
  Export<StartPass>(exports, "startSortPass");
  Export<SortNextBatch>(exports, "sortNextBatch");
  Export<FinishSort>(exports, "finishSort");
  Export<PublishSort>(exports, "publishSort");
  Export<CloseSort>(exports, "closeSort");
  Export<FailedSortCall>(exports, "failedSortCall");
}

}  // namespace nio
