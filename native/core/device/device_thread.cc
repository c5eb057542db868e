#include "core/device/device_thread.h"

#include <sys/prctl.h>

#include <cerrno>
#include <cstdlib>

namespace nio {

namespace {

constexpr size_t kStackBytes = 512 << 10;

class Lock {
 public:
  explicit Lock(uv_mutex_t* mutex) : mutex_(mutex) { uv_mutex_lock(mutex_); }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() { uv_mutex_unlock(mutex_); }

 private:
  uv_mutex_t* const mutex_;
};

// Node 20's libuv cannot detach a thread, so each one that ends frees the one that ended before it.
void JoinPredecessor() {
  static std::atomic<uv_thread_t> last_to_end{};
  uv_thread_t predecessor = last_to_end.exchange(uv_thread_self());
  if (predecessor != uv_thread_t{}) uv_thread_join(&predecessor);
}

}  // namespace

DeviceThread::DeviceThread() {
  // On Linux neither allocates, so neither fails.
  if (uv_mutex_init(&mutex_) != 0 || uv_cond_init(&changed_) != 0) std::abort();
}

DeviceThread::~DeviceThread() {
  uv_cond_destroy(&changed_);
  uv_mutex_destroy(&mutex_);
}

int DeviceThread::Start(Ref<DeviceThread>* thread) {
  if (const int error = DeviceAlarm::Install()) return error;
  *thread = Ref<DeviceThread>(new DeviceThread());
  auto* own = new Ref<DeviceThread>(*thread);
  const uv_thread_options_t options = {UV_THREAD_HAS_STACK_SIZE, kStackBytes};
  uv_thread_t id;
  const int error = uv_thread_create_ex(&id, &options, Main, own);
  if (error != 0) delete own;
  return error;
}

void DeviceThread::Submit(Job job) {
  {
    const Lock lock(&mutex_);
    job_ = std::move(job);
    interrupted_ = false;
    wake_ = nullptr;
    state_ = State::kSubmitted;
  }
  uv_cond_signal(&changed_);
}

bool DeviceThread::AwaitBriefly() {
  return owner_spinner_.Until([this] { return state_ == State::kDone; });
}

bool DeviceThread::Await(uint64_t nanoseconds) {
  if (state_ == State::kDone) return true;
  const Lock lock(&mutex_);
  if (state_ != State::kDone && nanoseconds > 0) uv_cond_timedwait(&changed_, &mutex_, nanoseconds);
  return state_ == State::kDone;
}

void DeviceThread::WakeWhenDone(uv_async_t* wake) {
  const Lock lock(&mutex_);
  if (state_ == State::kDone)
    uv_async_send(wake);
  else
    wake_ = wake;
}

void DeviceThread::Interrupt() {
  const Lock lock(&mutex_);
  interrupted_ = true;
  if (state_ == State::kRunning) alarm_.Ring();
}

int64_t DeviceThread::TakeResult() {
  state_ = State::kIdle;
  return result_;
}

void DeviceThread::Retire() {
  const Lock lock(&mutex_);
  retired_ = true;
  wake_ = nullptr;
  uv_cond_signal(&changed_);
}

void DeviceThread::Main(void* self) {
  prctl(PR_SET_NAME, "nio-device");
  auto* own = static_cast<Ref<DeviceThread>*>(self);
  DeviceThread* thread = own->get();
  thread->alarm_.Attach();
  while (thread->AwaitJob()) thread->RunJob();
  delete own;
  JoinPredecessor();
}

bool DeviceThread::AwaitJob() {
  const auto submitted = [this] { return state_ == State::kSubmitted; };
  if (!submitted()) own_spinner_.Until(submitted);
  const Lock lock(&mutex_);
  while (!submitted() && !retired_) uv_cond_wait(&changed_, &mutex_);
  if (!submitted()) return false;
  // Without a timer nothing could end the attempt of a job that is interrupted already.
  if (interrupted_ && !alarm_.Ring()) job_ = [] { return -EINTR; };
  state_ = State::kRunning;
  return true;
}

void DeviceThread::RunJob() {
  result_ = job_();
  // What the job holds is free by the time that its owner hears of the end.
  job_ = nullptr;
  {
    const Lock lock(&mutex_);
    alarm_.Stop();
    state_ = State::kDone;
    if (wake_ != nullptr) uv_async_send(wake_);
  }
  uv_cond_signal(&changed_);
}

}  // namespace nio
