// A character device whose driver is this program. It ignores O_NONBLOCK, and answers one request at a time.
// Usage: cuse-driver KIND     It makes /dev/KIND, and adds a byte to /tmp/KIND.writes for each write.
//   stalling  Claims to be ready, and holds every read and write until that is interrupted.
//   deaf      Sleeps in each read and write until /tmp/wake appears, and so hears no interruption or poll.
//   silent    Has no poll. Answers each write with 0, its first read with "abc", and later ones with nothing.
//   packets   Has poll. Answers two reads of three with nothing.
#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static const char* kind;
static int cuse;

static int is(const char* name) { return strcmp(kind, name) == 0; }

static void reply(uint64_t request, int error, const void* data, size_t length) {
  struct fuse_out_header header = {sizeof header + length, -error, request};
  const struct iovec parts[] = {{&header, sizeof header}, {(void*)data, length}};
  if (writev(cuse, parts, 2) < 0) perror("reply");
}

static void answer_init(uint64_t request) {
  struct {
    struct cuse_init_out init;
    char info[64];
  } out = {{.major = FUSE_KERNEL_VERSION, .minor = 31, .max_read = 4096, .max_write = 4096}, ""};
  reply(request, 0, &out, sizeof out.init + snprintf(out.info, sizeof out.info, "DEVNAME=%s", kind) + 1);
}

static void answer_read(uint64_t request) {
  static int reads;
  if (is("stalling")) return;
  while (is("deaf") && unlink("/tmp/wake") != 0) usleep(10000);
  reads++;
  const int is_empty = (is("silent") && reads > 1) || (is("packets") && reads % 3 != 0);
  reply(request, 0, "abc", is_empty ? 0 : 3);
}

static void answer_write(uint64_t request, const struct fuse_write_in* in) {
  char log[64];
  snprintf(log, sizeof log, "/tmp/%s.writes", kind);
  FILE* file = fopen(log, "a");
  fputc('w', file);
  fclose(file);
  if (is("stalling")) return;
  while (is("deaf") && unlink("/tmp/wake") != 0) usleep(10000);
  const struct fuse_write_out out = {.size = is("silent") ? 0 : in->size};
  reply(request, 0, &out, sizeof out);
}

int main(int count, char** arguments) {
  if (count != 2 || (cuse = open("/dev/cuse", O_RDWR)) < 0) return 1;
  kind = arguments[1];
  static uint64_t buffer[1 << 14];
  while (read(cuse, buffer, sizeof buffer) > 0) {
    const struct fuse_in_header* header = (void*)buffer;
    const void* body = header + 1;
    const struct fuse_open_out opened = {0};
    const struct fuse_poll_out ready = {.revents = POLLIN | POLLOUT};
    const uint64_t request = header->unique;
    if (header->opcode == CUSE_INIT) {
      answer_init(request);
    } else if (header->opcode == FUSE_OPEN) {
      reply(request, 0, &opened, sizeof opened);
    } else if (header->opcode == FUSE_READ) {
      answer_read(request);
    } else if (header->opcode == FUSE_WRITE) {
      answer_write(request, body);
    } else if (header->opcode == FUSE_POLL && !is("silent")) {
      reply(request, 0, &ready, sizeof ready);
    } else if (header->opcode == FUSE_INTERRUPT) {
      if (is("stalling")) reply(((const struct fuse_interrupt_in*)body)->unique, EINTR, NULL, 0);
    } else {
      reply(request, header->opcode == FUSE_RELEASE ? 0 : ENOSYS, NULL, 0);
    }
  }
  return 0;
}
