#include "core/base/archive.h"

namespace trmpc {
namespace {

constexpr size_t kFieldHeader = 2;

// FNV-1a. It is part of the stored format.
uint64_t HashOfName(std::string_view name) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char letter : name) hash = (hash ^ static_cast<uint8_t>(letter)) * 0x100000001b3;
  return hash;
}

}  // namespace

Archive::Archive(std::span<const uint64_t> in, uint64_t version) : named_(version > 1) {
  (named_ ? fields_ : in_) = in;
  for (std::span rest = fields_; ok_ && !rest.empty();) {
    ok_ = rest.size() >= kFieldHeader && rest[1] <= rest.size() - kFieldHeader;
    if (ok_) rest = rest.subspan(kFieldHeader + rest[1]);
  }
}

void Archive::Field(std::string_view name, absl::FunctionRef<void()> exchange) {
  if (!named_) return exchange();
  if (!NewField(name, exchange)) ok_ = false;
}

bool Archive::NewField(std::string_view name, absl::FunctionRef<void()> exchange) {
  const uint64_t hash = HashOfName(name);
  if (!restoring()) {
    out_->insert(out_->end(), {hash, 0});
    const size_t first = out_->size();
    exchange();
    (*out_)[first - 1] = out_->size() - first;
    return true;
  }
  for (std::span rest = fields_; ok_ && !rest.empty();
       rest = rest.subspan(kFieldHeader + rest[1])) {
    if (rest[0] != hash) continue;
    in_ = rest.subspan(kFieldHeader, rest[1]);
    exchange();
    ok_ = finished();
    return true;
  }
  return false;
}

}  // namespace trmpc
