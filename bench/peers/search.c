// Peers for lookups in a file of 16-byte records: a big-endian key, then the record's number.
// A request is: work, path, a count. The answer is the nanoseconds a key, and the mean record number.
#include <endian.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { kAhead = 32 };

struct record {
  uint64_t key, number;
};

static double nanos(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

// The floor for any index: it is told each record, and loads it with the next ones already on their way.
static uint64_t load(const struct record* records, const uint64_t* numbers, int count) {
  uint64_t sum = 0;
  for (int i = 0; i < count; i++) {
    __builtin_prefetch(&records[numbers[i + kAhead]]);
    sum += be64toh(records[numbers[i]].number);
  }
  return sum;
}

static uint64_t search(const struct record* records, size_t size, const uint64_t* keys, int count) {
  uint64_t sum = 0;
  for (int i = 0; i < count; i++) {
    size_t low = 0;
    for (size_t high = size; low < high;) {
      const size_t middle = (low + high) / 2;
      if (be64toh(records[middle].key) < keys[i]) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    sum += low;
  }
  return sum;
}

int main(void) {
  char work[16], path[4096];
  int count;
  const struct record* records = NULL;
  while (scanf("%15s %4095s %d", work, path, &count) == 3) {
    const int fd = open(path, O_RDONLY);
    const size_t bytes = lseek(fd, 0, SEEK_END), size = bytes / sizeof *records;
    // The mapping stays for the next request, which must name the same file.
    if (records == NULL) records = mmap(NULL, bytes, PROT_READ, MAP_SHARED, fd, 0);
    if (records == MAP_FAILED) return 1;
    uint64_t* numbers = calloc(count + kAhead, sizeof *numbers);
    // The numbers of randomNumbers(7) in scripts/random.ts.
    for (uint32_t i = 0, state = 7; i < (uint32_t)count; i++) {
      state ^= state << 13;
      state ^= state >> 17;
      state ^= state << 5;
      numbers[i] = state % size;
    }
    const int cold = strcmp(work, "cold") == 0;
    if (cold) {
      // Without read-ahead, which would make each fault many times slower.
      madvise((void*)records, bytes, MADV_RANDOM);
      for (int i = 0; i < count; i++) numbers[i] = be64toh(records[numbers[i]].key);
      madvise((void*)records, bytes, MADV_DONTNEED);
      posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    }
    const double start = nanos();
    const uint64_t sum = cold ? search(records, size, numbers, count) : load(records, numbers, count);
    const double each = (nanos() - start) / count;
    if (cold) madvise((void*)records, bytes, MADV_DONTNEED);
    printf("%f %lu\n", each, (unsigned long)(sum / count));
    fflush(stdout);
    free(numbers);
    close(fd);
  }
}
