#include "bindings/exports.h"

namespace nio {

void ExportDevice(Napi::Object) {}

}  // namespace nio
