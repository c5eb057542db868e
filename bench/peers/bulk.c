// The C library's bulk calls on two page-aligned blocks of ones. A request is: function, size, count.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static long copy(char* a, char* b, size_t size) { return *(char*)memcpy(b, a, size); }
static long set(char* a, char* b, size_t size) { return memset(a, 1, size), *b; }
static long find(char* a, char* b, size_t size) { return memchr(a, *b + 1, size) ? 0 : -1; }
static long differ(char* a, char* b, size_t size) { return memcmp(a, b, size) ? 0 : -1; }

int main(void) {
  char name[16];
  size_t size;
  long count;
  char *a = NULL, *b = NULL;
  while (scanf("%15s %zu %ld", name, &size, &count) == 3) {
    if (a == NULL) {
      a = memset(aligned_alloc(4096, size), 1, size);
      b = memset(aligned_alloc(4096, size), 1, size);
    }
    // Volatile, so that the compiler cannot merge the calls.
    long (*volatile call)(char*, char*, size_t) = !strcmp(name, "memcpy")   ? copy
                                                  : !strcmp(name, "memset") ? set
                                                  : !strcmp(name, "memchr") ? find
                                                                            : differ;
    long sum = 0;
    const double start = now();
    for (long round = 0; round < count; round++) sum += call(a, b, size);
    printf("%f %ld\n", size * count / 1e6 / (now() - start), sum);
    fflush(stdout);
  }
  return 0;
}
