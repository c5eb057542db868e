// Prints the 512-byte sector of the disk that holds one byte of a file: sector-of PATH POSITION
#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

int main(int count, char** arguments) {
  if (count != 3) return 2;
  const int fd = open(arguments[1], O_RDONLY);
  const long position = atol(arguments[2]);
  int block_size;
  if (ioctl(fd, FIGETBSZ, &block_size) != 0) return perror("FIGETBSZ"), 1;
  int block = position / block_size;
  if (ioctl(fd, FIBMAP, &block) != 0 || block == 0) return perror("FIBMAP"), 1;
  printf("%ld\n", ((long)block * block_size + position % block_size) / 512);
  return 0;
}
