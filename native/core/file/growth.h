// Grows files that others may be writing, growing or appending to. Between looking at a file and acting on
// it, anyone can add bytes, so nothing here truncates, and nothing writes at a position.
#pragma once

#include <cstdint>

namespace nio {

// Allocates the blocks of a range, and grows the file to cover it. Returns 0, or the negative errno.
// A failure leaves the size as it was. The exception is a file system that cannot allocate past the end of a
// file, and that fails although it had reported enough room: the zeros added until then stay.
int Reserve(int fd, int64_t position, int64_t length);

// Waits for a call that is growing a regular file, in any process. ext4 in Linux 6.18 shows the new size
// first and zeroes the bytes past the old one afterwards, which erases what a mapping has stored there in
// between. So call this between learning of a size and writing through a mapping to the bytes that it adds.
// It cannot fail, and returns 0.
int AwaitGrowth(int fd);

}  // namespace nio
