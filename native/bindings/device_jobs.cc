// Calls on a device that run on a thread of its own. A job sees only native memory that it holds a reference
// to, since JavaScript can free an array's bytes at any time.
#include <cmath>
#include <functional>
#include <string>

#include "bindings/device_loop.h"
#include "bindings/handles.h"
#include "core/device/control.h"
#include "core/device/device_thread.h"

namespace nio {

namespace {

// It is empty while the job is under way.
using JobResult = std::optional<int64_t>;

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
    Require(env(), thread_->Await(0), "The thread has a job");
    StopListening();
    thread_->Submit(std::move(job), must_run, std::move(afterwards));
  }

  JobResult AwaitBriefly() const { return ResultIf(thread_->AwaitBriefly()); }
  JobResult Await(int milliseconds) const {
    return ResultIf(thread_->Await(milliseconds * uint64_t{1'000'000}));
  }

 private:
  JobResult ResultIf(bool is_done) const { return is_done ? JobResult(thread_->result()) : std::nullopt; }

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

// The first two arguments of a job: its thread and its device.
struct Job {
  explicit Job(Arguments& arguments)
      : runner(arguments.Next<RunnerHandle&>()), device(arguments.Next<DeviceHandle&>().device) {}

  // Has the thread call `work` on the device.
  template <typename Work>
  JobResult Start(Work work, DeviceThread::Job afterwards = {}) {
    runner->Submit(
        [own = std::move(device), work = std::move(work)] { return std::invoke(work, *own.get()); }, false,
        std::move(afterwards));
    return runner->AwaitBriefly();
  }

  RunnerHandle& runner;
  Ref<Device> device;
};

// Native memory, an offset and a length: that range of it.
struct HeldBytes {
  explicit HeldBytes(Arguments& arguments) {
    const MemoryHandle& memory = arguments.Next<MemoryHandle&>();
    const size_t offset = arguments.Next<size_t>();
    length = arguments.Next<size_t>();
    data = memory.At(offset, length);
    region = memory.region();
  }

  Ref<Region> region;
  uint8_t* data;
  size_t length;
};

double ToDouble(Napi::Value value, double max) {
  const double number = value.As<Napi::Number>();
  Require(value.Env(), number >= 0 && number <= max, "Number out of range");
  return number;
}

std::string ToString(Napi::Value value) {
  const Span<uint8_t> bytes = ToBytes(value);
  return std::string(bytes.data, bytes.data + bytes.length);
}

// An array of pairs, each a name and a value.
struct Line : LineSettings {
  explicit Line(Arguments& arguments) {
    const auto pairs = arguments.Next<Napi::Value>().As<Napi::Array>();
    for (uint32_t index = 0; index < pairs.Length(); index++) {
      const auto pair = pairs.Get(index).As<Napi::Array>();
      push_back({pair.Get(0u).ToString(), pair.Get(1u).ToString()});
    }
  }
};

struct Setup : DeviceSetup {
  explicit Setup(Arguments& next)
      : DeviceSetup{next.Next<bool>(), next.Next<bool>(), next.Next<std::optional<Line>>()} {}
};

Napi::Value NewThread(Napi::Env env) {
  const Ref<JobRunner> runner(new JobRunner(env));
  if (const int error = runner->Open()) return FromInteger(env, error);
  return ToHandle(env, new RunnerHandle{runner});
}

JobResult StartOpen(Job job, Napi::Value name, int ops, std::optional<bool> blocking, Setup setup) {
  const std::string path = ToString(name);
  return job.Start([=](Device& device) { return device.Open(path.c_str(), ops, blocking, setup); });
}

JobResult StartTransfer(Job job, int op, DevicePosition position, bool may_wait, HeldBytes held) {
  return job.Start([=, bytes = std::move(held)](Device& device) {
    // Some drivers take a write at any time, and never report room.
    const bool reports_readiness = op == kOpRead || device.traits().kind != DeviceKind::kDriver;
    if (!may_wait && reports_readiness && device.Poll(op, 0) == 0) return int64_t{-EAGAIN};
    return device.Transfer(op, bytes.data, bytes.length, position);
  });
}

JobResult StartAwaitFrame(Job job, Napi::Value milliseconds, size_t room, bool has_begun) {
  const auto gap = static_cast<uint64_t>(std::ceil(ToDouble(milliseconds, INT_MAX) * 1e6));
  const DeviceThread::Job listen = [shared = job.device, gap] {
    // The event loop waits for this to stop, so it is only for drivers that can be interrupted.
    if (shared->traits().nonblocking_ops & kOpRead) shared->frames().Listen(*shared.get(), gap);
    return 0;
  };
  return job.Start([=](Device& device) { return device.frames().AwaitFrame(device, gap, room, has_begun); },
                   listen);
}

JobResult StartStopRecording(Job job) {
  return job.Start([](Device& device) {
    device.frames().ForgetFrame();
    return 0;
  });
}

JobResult StartFlush(Job job, Napi::Value milliseconds) {
  const double patience = ToDouble(milliseconds, INFINITY);
  return job.Start([=](Device& device) { return device.Flush(patience); });
}

void StartPoll(Job job, int ops, std::optional<int> milliseconds) {
  job.runner->Submit([=, device = job.device] { return device->Poll(ops, milliseconds.value_or(-1)); });
}

JobResult StartControl(Job job, uint32_t request, Napi::Value number) {
  const auto value = static_cast<unsigned long>(ToInteger(number, INT32_MIN, UINT32_MAX));
  return job.Start([=](Device& device) { return Control(device.fd(), request, value); });
}

JobResult StartBufferControl(Job job, uint32_t request, HeldBytes bytes, Napi::Value words) {
  const ControlLayout layout(ToString(words));
  Require(words.Env(), layout.Fits(bytes.length), "The layout does not fit the bytes");
  return job.Start([=](Device& device) { return Control(device.fd(), request, bytes.data, layout); });
}

JobResult StartClose(RunnerHandle& runner, DeviceHandle& handle, bool drops_output) {
  handle->Unlist();
  runner->Submit([device = handle.Take(), drops_output] { return device->Close(drops_output); }, true);
  return runner->AwaitBriefly();
}

}  // namespace

void ExportDeviceJobs(Napi::Object exports) {
  Export(exports, "newThread", NewThread);
  Export(exports, "startOpen", StartOpen);
  Export(exports, "startDuplicate", [](Job job, int fd, Setup setup) {
    return job.Start([=](Device& device) { return device.Duplicate(fd, setup); });
  });
  Export(exports, "startTransfer", StartTransfer);
  Export(exports, "startControl", StartControl);
  Export(exports, "startBufferControl", StartBufferControl);
  Export(exports, "startPoll", StartPoll);
  Export(exports, "startConfigure", [](Job job, Line line) {
    return job.Start([=](Device& device) { return device.Configure(line); });
  });
  Export(exports, "startDrain", [](Job job) { return job.Start(&Device::Drain); });
  Export(exports, "startFlush", StartFlush);
  Export(exports, "startAwaitFrame", StartAwaitFrame);
  Export(exports, "startStopRecording", StartStopRecording);
  Export(exports, "startAwaitHangUp", [](Job job) { return job.Start(&Device::AwaitHangUp); });
  Export(exports, "startAwaitUrgent", [](Job job) { return job.Start(&Device::AwaitUrgent); });
  Export(exports, "startClose", StartClose);
  Export(exports, "awaitJob", [](RunnerHandle& runner, int time) { return runner->Await(time); });
  Export(exports, "onJobDone", [](RunnerHandle& runner, Napi::Value listener, bool keep_alive) {
    runner->CallWhenDone(listener, keep_alive);
  });
  Export(exports, "interruptJob", [](RunnerHandle& runner) { runner->thread().Interrupt(); });
  Export(exports, "retireThread", [](RunnerHandle& runner) { runner->Close(); });
}

}  // namespace nio
