#pragma once

#include "core/search/format.h"
#include "core/search/record_layout.h"

namespace nio {

// The last record of the data may be shorter than the others, but must hold its key.
Ref<Format> RecordFormat(const RecordLayout& layout);

}  // namespace nio
