// Each file of bindings adds its calls to the addon. lib/addon has their types.
#pragma once

#include <napi.h>

namespace nio {

void ExportMemory(Napi::Object exports);
void ExportMapping(Napi::Object exports);
void ExportFile(Napi::Object exports);
void ExportSearch(Napi::Object exports);
void ExportSort(Napi::Object exports);
void ExportDevice(Napi::Object exports);

}  // namespace nio
