// Bun for musl needs a libstdc++, and Debian's is built for glibc. This supplies what that one asks of glibc.
// The addon uses none of it: it needs musl alone.
#define _GNU_SOURCE
#include <link.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <time.h>

char __libc_single_threaded;
int __cpu_model[4];

int __cpu_indicator_init(void) { return 0; }
int __cxa_thread_atexit_impl(void* destroy, void* object, void* library) { return 0; }

unsigned long __getauxval(unsigned long type) { return getauxval(type); }

uint32_t arc4random(void) {
  uint32_t value;
  getrandom(&value, sizeof value, 0);
  return value;
}

size_t __strftime_l(char* text, size_t size, const char* format, const struct tm* time, void* locale) {
  return strftime(text, size, format, time);
}

// libstdc++ reads the three character tables straight out of glibc's locale structure.
const unsigned short** __ctype_b_loc(void);
const int** __ctype_tolower_loc(void);
const int** __ctype_toupper_loc(void);
static const void* c_locale[32];

void* __newlocale(int mask, const char* name, void* base) {
  c_locale[13] = *__ctype_b_loc();
  c_locale[14] = *__ctype_tolower_loc();
  c_locale[15] = *__ctype_toupper_loc();
  return c_locale;
}
void* __duplocale(void* locale) { return locale; }
void __freelocale(void* locale) {}
void* __uselocale(void* locale) { return c_locale; }

// libgcc finds unwinding tables with this. Bun throws no C++ exception, and the addon has its own unwinder.
int _dl_find_object(void* address, void* result) { return -1; }

// std::string::_M_replace_cold, which came with GCC 13: a replacement whose source overlaps the string.
void _ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE15_M_replace_coldEPcmPKcmm(
    void* string, char* place, size_t old_length, const char* source, size_t length, size_t tail) {
  char* copy = memcpy(malloc(length + 1), source, length);
  memmove(place + length, place + old_length, tail);
  memcpy(place, copy, length);
  free(copy);
}
