#pragma once

#include "core/search/format.h"
#include "core/search/line_order.h"

namespace nio {

constexpr size_t kMaxLineBytes = 1 << 20;

// The format of lines that end at LF, at CRLF or at the end of the data. A line's key is what stands before
// its first `separator`, which may be empty for none.
Ref<Format> LineFormat(LineOrder order, Bytes separator);

}  // namespace nio
