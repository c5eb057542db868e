#include "core/memory/fault_signals.h"

#include <signal.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "core/platform/memory.h"

namespace nio {

namespace {

// Another addon may replace our handler, and we then install ours again. That addon may pass signals on to
// the handler that it replaced. If that were the same function, the two would call each other for ever. So
// each installation has a function of its own, which knows what came before it.
constexpr size_t kInstallations = 32;

using Handler = void (*)(int, siginfo_t*, void*);

FaultHandler own_handler = nullptr;
struct sigaction replaced[kInstallations];
size_t next_installation = 0;

void Forward(struct sigaction& earlier, int signal, siginfo_t* info, void* context) {
  const struct sigaction action = earlier;
  if (action.sa_handler == SIG_IGN && !platform::IsFault(*info)) return;
  if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) {
    struct sigaction fatal = {};
    fatal.sa_handler = SIG_DFL;
    sigaction(signal, &fatal, nullptr);
    raise(signal);  // Blocked here, so it arrives when this handler returns.
    return;
  }
  if ((action.sa_flags & SA_RESETHAND) != 0) earlier.sa_handler = SIG_DFL;
  // The mask that the kernel would have given it. A handler that leaves by siglongjmp keeps that mask.
  sigset_t own;
  sigemptyset(&own);
  sigaddset(&own, signal);
  if ((action.sa_flags & SA_NODEFER) != 0) sigprocmask(SIG_UNBLOCK, &own, nullptr);
  sigprocmask(SIG_BLOCK, &action.sa_mask, nullptr);
  if ((action.sa_flags & SA_SIGINFO) != 0) {
    action.sa_sigaction(signal, info, context);
  } else {
    action.sa_handler(signal);
  }
}

template <size_t kInstallation>
void OnSignal(int signal, siginfo_t* info, void* context) {
  const int saved_errno = errno;
  if (!platform::IsFault(*info) || !own_handler(signal, reinterpret_cast<uintptr_t>(info->si_addr))) {
    Forward(replaced[kInstallation], signal, info, context);
  }
  errno = saved_errno;
}

template <size_t... kIndexes>
constexpr std::array<Handler, kInstallations> AllHandlers(std::index_sequence<kIndexes...>) {
  return {OnSignal<kIndexes>...};
}

constexpr auto kHandlers = AllHandlers(std::make_index_sequence<kInstallations>());

void Install(int signal) {
  struct sigaction current;
  sigaction(signal, nullptr, &current);
  const bool is_ours = std::find(kHandlers.begin(), kHandlers.end(), current.sa_sigaction) != kHandlers.end();
  struct sigaction action = {};
  action.sa_sigaction = current.sa_sigaction;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  sigemptyset(&action.sa_mask);
  // Ours may have been put back by signal(), which drops SA_SIGINFO.
  if (is_ours && (current.sa_flags & SA_SIGINFO) != 0) return;
  if (!is_ours) {
    // The first two stay as they are, since they lead to Node's own handlers.
    if (next_installation == kInstallations) next_installation = 2;
    // Noted first: another thread may take a signal the moment that ours is in place.
    replaced[next_installation] = current;
    action.sa_sigaction = kHandlers[next_installation++];
  }
  sigaction(signal, &action, nullptr);
}

}  // namespace

void HandleFaultSignals(FaultHandler handler) {
  if (own_handler == nullptr) own_handler = handler;
  Install(SIGBUS);
  Install(SIGSEGV);
}

}  // namespace nio
