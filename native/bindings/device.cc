// Calls on a device that run on the calling thread.
#include "bindings/device_loop.h"
#include "bindings/exports.h"
#include "bindings/handles.h"

namespace nio {

namespace {

Napi::Value NewDevice(const Napi::CallbackInfo& info) {
  return ToHandle(info.Env(), new DeviceHandle{Ref<Device>(new Device())});
}

Napi::Value ReleaseDevice(const Napi::CallbackInfo& info) {
  TakeDevice(info[0]);
  return {};
}

Napi::Value DescribeDevice(const Napi::CallbackInfo& info) {
  const Ref<Device>& device = ToDevice(info[0]);
  const DeviceTraits& traits = device->traits();
  Napi::Object facts = Napi::Object::New(info.Env());
  facts.Set("ops", device->Access());
  facts.Set("isBlocking", device->IsBlocking());
  facts.Set("nonBlockingOps", traits.nonblocking_ops);
  facts.Set("pollsAtOnce", traits.polls_at_once);
  facts.Set("holdsOutput", traits.holds_output);
  facts.Set("isByteStream", traits.kind == DeviceKind::kFifo || traits.kind == DeviceKind::kTerminal);
  return facts;
}

Napi::Value SetBlocking(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToDevice(info[0])->SetBlocking(ToBoolean(info[1])));
}

Napi::Value PollDevice(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToDevice(info[0])->Poll(ToOps(info[1]), ToMilliseconds(info[2])));
}

Napi::Value TransferNow(const Napi::CallbackInfo& info) {
  const Ref<Device>& device = ToDevice(info[0]);
  const Span<uint8_t> bytes = ToBytes(info[2]);
  return FromInteger(info.Env(), ToOps(info[1]) == kOpRead ? device->Read(bytes.data, bytes.length)
                                                           : device->Write(bytes.data, bytes.length));
}

Napi::Value ReadSoon(const Napi::CallbackInfo& info) {
  const Span<uint8_t> bytes = ToBytes(info[1]);
  return FromInteger(info.Env(), ToDevice(info[0])->ReadSoon(bytes.data, bytes.length));
}

Napi::Value WriteSoon(const Napi::CallbackInfo& info) {
  const Span<uint8_t> bytes = ToBytes(info[1]);
  return FromInteger(info.Env(), ToDevice(info[0])->WriteSoon(bytes.data, bytes.length));
}

Napi::Value OffsetInMemory(const Napi::CallbackInfo& info) {
  const Ref<Region>& region = FromHandle<MemoryHandle>(info[0]).region();
  const Span<uint8_t> bytes = ToBytes(info[1]);
  const size_t offset = reinterpret_cast<uintptr_t>(bytes.data) - reinterpret_cast<uintptr_t>(region->data());
  return FromInteger(info.Env(), region->Contains(offset, bytes.length) ? static_cast<int64_t>(offset) : -1);
}

}  // namespace

void ExportDevice(Napi::Object exports) {
  exports.Set("hasDevices", HasDevices());
  Export<NewDevice>(exports, "newDevice");
  Export<ReleaseDevice>(exports, "releaseDevice");
  Export<DescribeDevice>(exports, "describeDevice");
  Export<SetBlocking>(exports, "setBlocking");
  Export<PollDevice>(exports, "pollDevice");
  Export<TransferNow>(exports, "transferNow");
  Export<ReadSoon>(exports, "readSoon");
  Export<WriteSoon>(exports, "writeSoon");
  Export<OffsetInMemory>(exports, "offsetInMemory");
  ExportDeviceJobs(exports);
  ExportDeviceWatcher(exports);
}

}  // namespace nio
