// Both ends of a FIFO in plain C. Each line of input is one of
//   write PATH TOTAL SIZE    writes TOTAL bytes, SIZE at a time
//   read PATH PAUSE_EVERY    reads to the end, sleeping 1 ms after every PAUSE_EVERY bytes (0: never)
//   pin - CORE               moves the program to one core
// and the answer is the rate in MB/s and the number of bytes.
#define _GNU_SOURCE
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static char block[16 << 20];

static long checked(long result) {
  if (result >= 0) return result;
  perror("device.c");
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static long write_all(int fd, long total, long size) {
  long done = 0;
  while (done < total) done += checked(write(fd, block + done % size, size - done % size));
  return done;
}

static long read_all(int fd, long pause_every) {
  long done = 0;
  for (long count; (count = checked(read(fd, block, 1 << 16))) > 0; done += count) {
    if (pause_every > 0 && (done + count) / pause_every > done / pause_every) usleep(1000);
  }
  return done;
}

static void pin(long core) {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  CPU_SET(core, &cores);
  checked(sched_setaffinity(0, sizeof cores, &cores));
  puts("0 0");
  fflush(stdout);
}

int main(void) {
  char line[4200], command[8], path[4096];
  long first, second;
  memset(block, 1, sizeof block);
  while (fgets(line, sizeof line, stdin) &&
         sscanf(line, "%7s %4095s %ld %ld", command, path, &first, &second) >= 3) {
    if (strcmp(command, "pin") == 0) {
      pin(first);
      continue;
    }
    const int writes = strcmp(command, "write") == 0;
    const int fd = checked(open(path, writes ? O_WRONLY : O_RDONLY));
    const double start = now();
    const long bytes = writes ? write_all(fd, first, second) : read_all(fd, first);
    printf("%f %ld\n", bytes / 1e6 / (now() - start), bytes);
    close(fd);
    fflush(stdout);
  }
  return 0;
}
