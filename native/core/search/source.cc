#include "core/search/source.h"

#include "core/file/file.h"

namespace nio {

bool Source::Read(Range bytes, uint8_t* out, bool may_wait) const {
  if (!CanRead() || (!may_wait && file->refuses_nowait)) return false;
  const size_t length = bytes.end - bytes.begin;
  const int64_t position = file->position + static_cast<int64_t>(bytes.begin);
  const int64_t result =
      may_wait ? ReadOrWrite(fd, false, out, length, position) : ReadIfCached(fd, out, length, position);
  if (!may_wait && result < 0 && result != -EAGAIN) file->refuses_nowait = true;
  return result == static_cast<int64_t>(length);
}

void Source::CheckUncut() const {
  if (!IsMapped() || items.size == 0) return;
  // With no file to ask, the last byte is touched, which faults unless the cut lies in its own page.
  if (fd < 0) return region->Load(items.data + items.size - 1 - region->data(), 1);
  const int64_t size = FileSize(fd);
  if (size < file->position + static_cast<int64_t>(items.size))
    region->log()->Record({FaultKind::kMissingPage, std::max(size, file->position)});
}

void Source::CheckUncutUpTo(const uint8_t* byte) const {
  const size_t rest = items.data + items.size - byte;
  const uint8_t* end = byte + std::min<size_t>({BytesLeftInPage(byte), 256, rest});
  if (std::all_of(byte, end, [](uint8_t value) { return value == 0; })) CheckUncut();
}

bool Source::HasLastLineGrown() const {
  const int64_t end = file->position + static_cast<int64_t>(items.size);
  if (fd < 0 || FileSize(fd) <= end) return false;
  // Zeros are room that was added and not written yet.
  uint8_t next[2] = {};
  ReadOrWrite(fd, false, next, sizeof next, end);
  const uint8_t first = next[next[0] == '\r'];
  return first != '\n' && first != 0;
}

}  // namespace nio
