// Calls on a device that run on the calling thread.
#include "bindings/device_loop.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "core/device/device_thread.h"

namespace nio {

namespace {

Napi::Value DescribeDevice(Napi::Env env, DeviceHandle& device) {
  const DeviceTraits& traits = device->traits();
  Napi::Object facts = Napi::Object::New(env);
  facts.Set("ops", device->Access());
  facts.Set("isBlocking", device->IsBlocking());
  facts.Set("nonBlockingOps", traits.nonblocking_ops);
  facts.Set("pollsAtOnce", traits.polls_at_once);
  facts.Set("holdsOutput", traits.holds_output);
  facts.Set("isConsole", traits.is_console);
  facts.Set("isTerminal", traits.kind == DeviceKind::kTerminal);
  facts.Set("isByteStream", traits.kind == DeviceKind::kFifo || traits.kind == DeviceKind::kTerminal);
  return facts;
}

int64_t TransferNow(DeviceHandle& device, int op, bool may_spin, Napi::Value array) {
  const Span<uint8_t> bytes = ToBytes(array);
  return device->TransferNow(op, bytes.data, bytes.length, may_spin);
}

Napi::Value TakeRecorded(Napi::Env env, DeviceHandle& device) {
  const auto [bytes, offsets, has_ended] = device->frames().Take();
  Napi::Array silences = Napi::Array::New(env);
  for (const size_t offset : offsets) silences[silences.Length()] = FromInteger(env, offset);
  Napi::Object recording = Napi::Object::New(env);
  recording.Set("bytes", Napi::Buffer<char>::Copy(env, bytes.data(), bytes.size()));
  recording.Set("silences", silences);
  recording.Set("hasEnded", has_ended);
  return recording;
}

std::optional<size_t> OffsetInMemory(MemoryHandle& memory, Napi::Value array) {
  const Ref<Region>& region = memory.region();
  const Span<uint8_t> bytes = ToBytes(array);
  const size_t offset = reinterpret_cast<uintptr_t>(bytes.data) - reinterpret_cast<uintptr_t>(region->data());
  return region->Contains(offset, bytes.length) ? std::optional(offset) : std::nullopt;
}

}  // namespace

void ExportDevice(Napi::Object exports) {
  exports.Set("hasDevices", true);
  exports.Set("noAlarm", FromInteger(exports.Env(), DeviceThread::kNoAlarm));
  exports.Set("settingRefused", kSettingRefused);
  exports.Set("graceMilliseconds", DeviceThread::kGraceMilliseconds);
  Export(exports, "newDevice",
         [](Napi::Env env) { return ToHandle(env, new DeviceHandle{Device::Create()}); });
  Export(exports, "releaseDevice", [](DeviceHandle& device) { device.Take()->Abandon(); });
  Export(exports, "describeDevice", DescribeDevice);
  Export(exports, "setBlocking",
         [](DeviceHandle& device, bool blocks) { return device->SetBlocking(blocks); });
  Export(exports, "pollDevice",
         [](DeviceHandle& device, int ops, int time) { return device->Poll(ops, time); });
  Export(exports, "transferNow", TransferNow);
  Export(exports, "lendDevice", [](DeviceHandle& device) { device->Lend(); });
  Export(exports, "patienceOf", [](DeviceHandle& device) { return device->Patience(); });
  Export(exports, "giveUpOutput", [](DeviceHandle& device) { device->GiveUp(); });
  Export(exports, "takeRecorded", TakeRecorded);
  Export(exports, "offsetInMemory", OffsetInMemory);
  ExportDeviceJobs(exports);
  ExportDeviceWatcher(exports);
}

}  // namespace nio
