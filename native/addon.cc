#include <napi.h>

#include "bindings/exports.h"

namespace {

Napi::Object Initialize(Napi::Env, Napi::Object exports) {
  exports.Set("sourceHash", NIO_SOURCE_HASH);
  nio::ExportMemory(exports);
  nio::ExportMapping(exports);
  nio::ExportFile(exports);
  nio::ExportSearch(exports);
  nio::ExportSort(exports);
#ifndef NIO_WITHOUT_DEVICES
  nio::ExportDevice(exports);
#endif
  return exports;
}

}  // namespace

NODE_API_MODULE(nio_native, Initialize)
