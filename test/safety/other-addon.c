// Another addon that handles SIGBUS, in the ways that real ones do.
#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>

typedef void* (*Callback)(void* env, void* info);
int napi_create_function(void* env, const char* name, size_t length, Callback call, void* data,
                         void** result);
int napi_set_named_property(void* env, void* object, const char* name, void* value);

static struct sigaction before;
static sigjmp_buf recovery;
static volatile int is_reading;

static void on_signal(int number, siginfo_t* info, void* context) {
  if (is_reading) siglongjmp(recovery, 1);
  if (before.sa_flags & SA_SIGINFO) return before.sa_sigaction(number, info, context);
  signal(number, SIG_DFL);
}

static void* install(void* env, void* info) {
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_NODEFER};
  sigaction(SIGBUS, &action, &before);
  return NULL;
}

static void* restore(void* env, void* info) {
  sigaction(SIGBUS, &before, NULL);
  return NULL;
}

static void* crash(void* env, void* info) {
  (void)*(volatile char*)mmap(NULL, 1, PROT_READ, MAP_SHARED, fileno(tmpfile()), 0);
  return NULL;
}

static void* recover(void* env, void* info) {
  is_reading = 1;
  if (sigsetjmp(recovery, 0) == 0) crash(env, info);
  is_reading = 0;
  return NULL;
}

void* napi_register_module_v1(void* env, void* exports) {
  const char* names[] = {"install", "restore", "crash", "recover"};
  const Callback calls[] = {install, restore, crash, recover};
  for (int index = 0; index < 4; index++) {
    void* function;
    napi_create_function(env, names[index], -1, calls[index], NULL, &function);
    napi_set_named_property(env, exports, names[index], function);
  }
  return exports;
}
