// Runs work on Node's thread pool. Only for work that waits on a disk at worst, never without bound.
#pragma once

#include <napi.h>

#include <cstdint>
#include <utility>

namespace nio {

template <typename Work>
class BackgroundJob {
 public:
  static Napi::Value Start(Napi::Env env, Work work) {
    auto* job = new BackgroundJob(std::move(work));
    napi_value promise;
    if (napi_create_promise(env, &job->deferred_, &promise) != napi_ok ||
        napi_create_async_work(env, nullptr, Napi::String::New(env, "nio-native"), Execute, Complete, job,
                               &job->handle_) != napi_ok ||
        napi_queue_async_work(env, job->handle_) != napi_ok) {
      delete job;
      throw Napi::Error::New(env);
    }
    return Napi::Value(env, promise);
  }

 private:
  explicit BackgroundJob(Work work) : work_(std::move(work)) {}

  static void Execute(napi_env, void* data) {
    auto* job = static_cast<BackgroundJob*>(data);
    job->result_ = job->work_();
  }

  // Failures are ignored here: they mean that the worker thread is being terminated.
  static void Complete(napi_env env, napi_status, void* data) {
    auto* job = static_cast<BackgroundJob*>(data);
    napi_value result;
    if (napi_create_int64(env, job->result_, &result) == napi_ok)
      napi_resolve_deferred(env, job->deferred_, result);
    napi_delete_async_work(env, job->handle_);
    delete job;
  }

  Work work_;
  int64_t result_ = 0;
  napi_deferred deferred_ = nullptr;
  napi_async_work handle_ = nullptr;
};

// Returns the number that `work` gives or, if the call's last argument is true, a promise of it.
// `work` must own all that it touches.
template <typename Work>
Napi::Value RunNowOrInBackground(const Napi::CallbackInfo& info, Work work) {
  if (info[info.Length() - 1].As<Napi::Boolean>().Value())
    return BackgroundJob<Work>::Start(info.Env(), std::move(work));
  return Napi::Number::New(info.Env(), static_cast<double>(work()));
}

}  // namespace nio
