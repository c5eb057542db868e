#pragma once

#include "core/search/format.h"
#include "core/search/search.h"

namespace nio {

// The format of records like these, whose `first_key` and `count` are not used. The last record of the data
// may be shorter than the others, but must hold its key.
Ref<Format> RecordFormat(const Records& shape, size_t key_offset);

}  // namespace nio
