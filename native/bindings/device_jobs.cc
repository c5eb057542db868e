// Calls on a device that run on a thread of its own. A job sees only native memory that it holds a reference
// to, since JavaScript can free an array's bytes at any time.
#include <cmath>
#include <string>

#include "bindings/device_loop.h"
#include "bindings/handles.h"
#include "core/device/control.h"
#include "core/device/device_thread.h"

namespace nio {

namespace {

class JobRunner : public LoopSource {
 public:
  static constexpr napi_type_tag kTag = {0x6e696f2d6a6f6273, 0x2a96d7f40c3b51e8};

  explicit JobRunner(napi_env env) : LoopSource(env) {}

  int Open() {
    if (const int error = DeviceThread::Start(&thread_)) return error;
    const int error = uv_async_init(loop(), &wake_, OnWake);
    if (error == 0)
      Adopt(reinterpret_cast<uv_handle_t*>(&wake_));
    else
      thread_->Retire();
    return error;
  }

  DeviceThread& thread() const { return *thread_.get(); }

  void CallWhenDone(Napi::Value listener, bool keep_alive) {
    if (listener.IsUndefined()) return StopListening();
    Listen(listener, keep_alive);
    thread_->WakeWhenDone(&wake_);
  }

  void Submit(DeviceThread::Job job, bool must_run = false, DeviceThread::Job afterwards = {}) {
    StopListening();
    thread_->Submit(std::move(job), must_run, std::move(afterwards));
  }

 private:
  static void OnWake(uv_async_t* wake) {
    auto* self = static_cast<JobRunner*>(static_cast<LoopSource*>(wake->data));
    // The wake-up may be that of an earlier job, whose result was taken without it.
    if (self->thread_->Await(0)) self->CallListener(0);
  }

  void OnClose() override {
    thread_->Interrupt();
    thread_->Retire();
  }

  Ref<DeviceThread> thread_;
  uv_async_t wake_;
};

using RunnerHandle = LoopSourceHandle<JobRunner>;

// Native memory in argument `first`, with a checked range of it in the next two.
struct HeldBytes {
  HeldBytes(const Napi::CallbackInfo& info, size_t first) : length(ToSize(info[first + 2])) {
    const auto& memory = FromHandle<MemoryHandle>(info[first]);
    data = memory.At(ToSize(info[first + 1]), length);
    region = memory.region();
  }

  Ref<Region> region;
  uint8_t* data;
  size_t length;
};

Napi::Value ResultIf(bool done, Napi::Env env, JobRunner& runner) {
  return done ? FromInteger(env, runner.thread().result()) : Napi::Value();
}

double ToDouble(Napi::Value value, double max) {
  const double number = value.As<Napi::Number>();
  Require(value.Env(), number >= 0 && number <= max, "Number out of range");
  return number;
}

std::string ToString(Napi::Value value) {
  const Span<uint8_t> bytes = ToBytes(value);
  return std::string(bytes.data, bytes.data + bytes.length);
}

// From an array of pairs, each a name and a value.
LineSettings ToLineSettings(Napi::Value value) {
  LineSettings settings;
  const auto pairs = value.As<Napi::Array>();
  for (uint32_t index = 0; index < pairs.Length(); index++) {
    const auto pair = pairs.Get(index).As<Napi::Array>();
    settings.push_back({pair.Get(0u).ToString(), pair.Get(1u).ToString()});
  }
  return settings;
}

// From argument `first` and the next two.
DeviceSetup ToSetup(const Napi::CallbackInfo& info, size_t first) {
  DeviceSetup setup = {ToBoolean(info[first]), ToBoolean(info[first + 1]), std::nullopt};
  if (!info[first + 2].IsUndefined()) setup.line = ToLineSettings(info[first + 2]);
  return setup;
}

// The thread in argument 0.
JobRunner& IdleRunner(const Napi::CallbackInfo& info) {
  JobRunner& runner = RunnerHandle::From(info[0]);
  Require(info.Env(), runner.thread().Await(0), "The thread has a job");
  return runner;
}

// Has the thread in argument 0 do `work` on the device in argument 1.
template <typename Work>
Napi::Value Submit(const Napi::CallbackInfo& info, Work work, DeviceThread::Job afterwards = {}) {
  JobRunner& runner = IdleRunner(info);
  runner.Submit([device = ToDevice(info[1]), work = std::move(work)] { return work(*device.get()); }, false,
                std::move(afterwards));
  return ResultIf(runner.thread().AwaitBriefly(), info.Env(), runner);
}

template <auto kMethod>
Napi::Value StartMethod(const Napi::CallbackInfo& info) {
  return Submit(info, [](Device& device) { return (device.*kMethod)(); });
}

Napi::Value NewThread(const Napi::CallbackInfo& info) {
  const Ref<JobRunner> runner(new JobRunner(info.Env()));
  if (const int error = runner->Open()) return FromInteger(info.Env(), error);
  return ToHandle(info.Env(), new RunnerHandle{runner});
}

Napi::Value StartOpen(const Napi::CallbackInfo& info) {
  const auto blocking = info[4].IsUndefined() ? std::nullopt : std::optional(ToBoolean(info[4]));
  return Submit(info, [path = ToString(info[2]), ops = ToOps(info[3]), blocking, setup = ToSetup(info, 5)](
                          Device& device) { return device.Open(path.c_str(), ops, blocking, setup); });
}

Napi::Value StartDuplicate(const Napi::CallbackInfo& info) {
  return Submit(info, [fd = ToDescriptor(info[2]), setup = ToSetup(info, 3)](Device& device) {
    return device.Duplicate(fd, setup);
  });
}

Napi::Value StartTransfer(const Napi::CallbackInfo& info) {
  const DevicePosition position = info[3].IsUndefined() ? DevicePosition() : ToPosition(info[3]);
  return Submit(info, [op = ToOps(info[2]), position, may_wait = ToBoolean(info[4]),
                       bytes = HeldBytes(info, 5)](Device& device) {
    // Some drivers take a write at any time, and never report room.
    const bool reports_readiness = op == kOpRead || device.traits().kind != DeviceKind::kDriver;
    if (!may_wait && reports_readiness && device.Poll(op, 0) == 0) return int64_t{-EAGAIN};
    return device.Transfer(op, bytes.data, bytes.length, position);
  });
}

Napi::Value StartAwaitFrame(const Napi::CallbackInfo& info) {
  const Ref<Device>& shared = ToDevice(info[1]);
  const auto gap = static_cast<uint64_t>(std::ceil(ToDouble(info[2], INT_MAX) * 1e6));
  const DeviceThread::Job listen = [shared, gap] {
    // The event loop waits for this to stop, so it is only for drivers that can be interrupted. On a lent
    // descriptor it would take the input of others.
    if ((shared->traits().nonblocking_ops & kOpRead) && !shared->IsLent())
      shared->frames().Listen(*shared.get(), gap);
    return 0;
  };
  const auto await = [gap, room = ToSize(info[3]), has_begun = ToBoolean(info[4])](Device& device) {
    return device.frames().AwaitFrame(device, gap, room, has_begun);
  };
  return Submit(info, await, listen);
}

Napi::Value StartStopRecording(const Napi::CallbackInfo& info) {
  return Submit(info, [](Device& device) {
    device.frames().ForgetFrame();
    return 0;
  });
}

Napi::Value StartFlush(const Napi::CallbackInfo& info) {
  return Submit(info,
                [patience = ToDouble(info[2], INFINITY)](Device& device) { return device.Flush(patience); });
}

Napi::Value StartPoll(const Napi::CallbackInfo& info) {
  const int ops = ToOps(info[2]);
  const auto milliseconds = static_cast<int>(ToInteger(info[3], -1, INT_MAX));
  IdleRunner(info).Submit(
      [device = ToDevice(info[1]), ops, milliseconds] { return device->Poll(ops, milliseconds); });
  return {};
}

Napi::Value StartControl(const Napi::CallbackInfo& info) {
  const auto request = static_cast<uint32_t>(ToInteger(info[2], 0, UINT32_MAX));
  if (info[3].IsNumber()) {
    const auto value = static_cast<unsigned long>(ToInteger(info[3], INT32_MIN, UINT32_MAX));
    return Submit(info, [request, value](Device& device) { return Control(device.fd(), request, value); });
  }
  const HeldBytes bytes(info, 3);
  const ControlLayout layout(ToString(info[6]));
  Require(info.Env(), layout.Fits(bytes.length), "The layout does not fit the bytes");
  return Submit(info, [request, bytes, layout](Device& device) {
    return Control(device.fd(), request, bytes.data, layout);
  });
}

Napi::Value StartConfigure(const Napi::CallbackInfo& info) {
  return Submit(info,
                [settings = ToLineSettings(info[2])](Device& device) { return device.Configure(settings); });
}

Napi::Value StartClose(const Napi::CallbackInfo& info) {
  JobRunner& runner = IdleRunner(info);
  const bool drops_output = ToBoolean(info[2]);
  ToDevice(info[1])->Unlist();
  runner.Submit([device = TakeDevice(info[1]), drops_output] { return device->Close(drops_output); }, true);
  return ResultIf(runner.thread().AwaitBriefly(), info.Env(), runner);
}

Napi::Value AwaitJob(const Napi::CallbackInfo& info) {
  JobRunner& runner = RunnerHandle::From(info[0]);
  return ResultIf(runner.thread().Await(ToMilliseconds(info[1]) * uint64_t{1'000'000}), info.Env(), runner);
}

Napi::Value OnJobDone(const Napi::CallbackInfo& info) {
  RunnerHandle::From(info[0]).CallWhenDone(info[1], ToBoolean(info[2]));
  return {};
}

Napi::Value InterruptJob(const Napi::CallbackInfo& info) {
  RunnerHandle::From(info[0]).thread().Interrupt();
  return {};
}

Napi::Value RetireThread(const Napi::CallbackInfo& info) {
  RunnerHandle::From(info[0]).Close();
  return {};
}

}  // namespace

void ExportDeviceJobs(Napi::Object exports) {
  Export<NewThread>(exports, "newThread");
  Export<StartOpen>(exports, "startOpen");
  Export<StartTransfer>(exports, "startTransfer");
  Export<StartControl>(exports, "startControl");
  Export<StartDuplicate>(exports, "startDuplicate");
  Export<StartPoll>(exports, "startPoll");
  Export<StartConfigure>(exports, "startConfigure");
  Export<StartMethod<&Device::Drain>>(exports, "startDrain");
  Export<StartFlush>(exports, "startFlush");
  Export<StartAwaitFrame>(exports, "startAwaitFrame");
  Export<StartStopRecording>(exports, "startStopRecording");
  Export<StartMethod<&Device::AwaitHangUp>>(exports, "startAwaitHangUp");
  Export<StartMethod<&Device::AwaitUrgent>>(exports, "startAwaitUrgent");
  Export<StartClose>(exports, "startClose");
  Export<AwaitJob>(exports, "awaitJob");
  Export<OnJobDone>(exports, "onJobDone");
  Export<InterruptJob>(exports, "interruptJob");
  Export<RetireThread>(exports, "retireThread");
}

}  // namespace nio
