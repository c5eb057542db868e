#include "core/platform/thread.h"

#include <pthread.h>
#include <signal.h>

#include <memory>

// The default versions of these would tie the binary to glibc 2.34. The first versions are the same
// functions.
#if defined(__GLIBC__) && (defined(__x86_64__) || defined(__aarch64__))
#ifdef __x86_64__
#define NIO_FIRST_GLIBC "GLIBC_2.2.5"
#else
#define NIO_FIRST_GLIBC "GLIBC_2.17"
#endif
__asm__(".symver pthread_create,pthread_create@" NIO_FIRST_GLIBC);
__asm__(".symver pthread_sigmask,pthread_sigmask@" NIO_FIRST_GLIBC);
__asm__(".symver pthread_attr_setstacksize,pthread_attr_setstacksize@" NIO_FIRST_GLIBC);
#endif

namespace nio {

namespace {

using Work = std::function<void()>;

constexpr size_t kStackBytes = 1 << 20;

void* Main(void* work) {
  (*std::unique_ptr<Work>(static_cast<Work*>(work)))();
  return nullptr;
}

}  // namespace

int StartThread(Work work) {
  pthread_attr_t attributes;
  if (const int error = pthread_attr_init(&attributes)) return -error;
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, kStackBytes);
  auto* owned = new Work(std::move(work));

  // A thread starts with the signal mask of the one that makes it.
  sigset_t blocked, previous;
  sigfillset(&blocked);
  sigdelset(&blocked, SIGBUS);
  sigdelset(&blocked, SIGSEGV);
  pthread_sigmask(SIG_SETMASK, &blocked, &previous);
  pthread_t thread;
  const int error = pthread_create(&thread, &attributes, Main, owned);
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);

  pthread_attr_destroy(&attributes);
  if (error != 0) delete owned;
  return -error;
}

}  // namespace nio
