// Calls on a device that run on the calling thread.
#include "bindings/device_loop.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "core/device/device_thread.h"

namespace nio {

namespace {

Napi::Value NewDevice(const Napi::CallbackInfo& info) {
  return ToHandle(info.Env(), new DeviceHandle{Device::Create()});
}

Napi::Value ReleaseDevice(const Napi::CallbackInfo& info) {
  TakeDevice(info[0])->Abandon();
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
  facts.Set("isConsole", traits.is_console);
  facts.Set("isTerminal", traits.kind == DeviceKind::kTerminal);
  facts.Set("isByteStream", traits.kind == DeviceKind::kFifo || traits.kind == DeviceKind::kTerminal);
  return facts;
}

Napi::Value SetBlocking(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToDevice(info[0])->SetBlocking(ToBoolean(info[1])));
}

Napi::Value PollDevice(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToDevice(info[0])->Poll(ToOps(info[1]), ToMilliseconds(info[2])));
}

Napi::Value LendDevice(const Napi::CallbackInfo& info) {
  ToDevice(info[0])->Lend();
  return {};
}

Napi::Value PatienceOf(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToDevice(info[0])->Patience());
}

Napi::Value GiveUpOutput(const Napi::CallbackInfo& info) {
  ToDevice(info[0])->GiveUp();
  return {};
}

Napi::Value TransferNow(const Napi::CallbackInfo& info) {
  const Span<uint8_t> bytes = ToBytes(info[3]);
  return FromInteger(info.Env(), ToDevice(info[0])->TransferNow(ToOps(info[1]), bytes.data, bytes.length,
                                                                ToBoolean(info[2])));
}

Napi::Value TakeRecorded(const Napi::CallbackInfo& info) {
  const auto [bytes, offsets, has_ended] = ToDevice(info[0])->frames().Take();
  Napi::Array silences = Napi::Array::New(info.Env());
  for (const size_t offset : offsets) silences[silences.Length()] = FromInteger(info.Env(), offset);
  Napi::Object recording = Napi::Object::New(info.Env());
  recording.Set("bytes", Napi::Buffer<char>::Copy(info.Env(), bytes.data(), bytes.size()));
  recording.Set("silences", silences);
  recording.Set("hasEnded", has_ended);
  return recording;
}

Napi::Value OffsetInMemory(const Napi::CallbackInfo& info) {
  const Ref<Region>& region = FromHandle<MemoryHandle>(info[0]).region();
  const Span<uint8_t> bytes = ToBytes(info[1]);
  const size_t offset = reinterpret_cast<uintptr_t>(bytes.data) - reinterpret_cast<uintptr_t>(region->data());
  return region->Contains(offset, bytes.length) ? FromInteger(info.Env(), offset) : Napi::Value();
}

}  // namespace

void ExportDevice(Napi::Object exports) {
  exports.Set("hasDevices", true);
  exports.Set("noAlarm", FromInteger(exports.Env(), DeviceThread::kNoAlarm));
  exports.Set("settingRefused", kSettingRefused);
  exports.Set("graceMilliseconds", DeviceThread::kGraceMilliseconds);
  Export<NewDevice>(exports, "newDevice");
  Export<ReleaseDevice>(exports, "releaseDevice");
  Export<DescribeDevice>(exports, "describeDevice");
  Export<SetBlocking>(exports, "setBlocking");
  Export<PollDevice>(exports, "pollDevice");
  Export<TransferNow>(exports, "transferNow");
  Export<LendDevice>(exports, "lendDevice");
  Export<PatienceOf>(exports, "patienceOf");
  Export<GiveUpOutput>(exports, "giveUpOutput");
  Export<TakeRecorded>(exports, "takeRecorded");
  Export<OffsetInMemory>(exports, "offsetInMemory");
  ExportDeviceJobs(exports);
  ExportDeviceWatcher(exports);
}

}  // namespace nio
