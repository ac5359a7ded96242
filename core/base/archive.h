#pragma once

#include <absl/functional/function_ref.h>

#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace trmpc {

// Saves or restores numbers, so that one function describes an object's memory in both directions.
// Restoring trusts nothing: after a value out of its range, or too few values, ok() is false and
// the target keeps what it had.
//
// An archive is a list of named fields, and a field holds numbers in a fixed order. To remember
// something more, add a NewField: that needs no new version. Version 1 has no names, only the
// numbers of each Field in turn.
class Archive {
 public:
  static constexpr uint64_t kVersion = 2;

  explicit Archive(std::vector<uint64_t>& out) : out_(&out) {}
  Archive(std::span<const uint64_t> in, uint64_t version);

  bool restoring() const { return out_ == nullptr; }
  bool ok() const { return ok_; }
  bool finished() const { return ok_ && in_.empty(); }

  // A field that every version has. Fields do not nest.
  void Field(std::string_view name, absl::FunctionRef<void()> exchange);
  // One that older archives lack. Returns whether it is there.
  bool NewField(std::string_view name, absl::FunctionRef<void()> exchange);

  // Passes over numbers that only version 1 has.
  void SkipInVersionOne(int count) {
    for (uint64_t unused = 0; !named_ && count > 0; --count) Bits(unused);
  }

  void Bits(uint64_t& value) {
    if (!restoring()) return out_->push_back(value);
    ok_ = ok_ && !in_.empty();
    if (!ok_) return;
    value = in_.front();
    in_ = in_.subspan(1);
  }

  template <typename Whole>
  void Count(Whole& value, uint64_t most) {
    auto bits = static_cast<uint64_t>(value);
    Bits(bits);
    if (Accept(bits <= most)) value = static_cast<Whole>(bits);
  }

  void Flag(bool& value) { Count(value, 1); }

  void Number(double& value, double least = -kLargest, double most = kLargest) {
    auto bits = std::bit_cast<uint64_t>(value);
    Bits(bits);
    const auto read = std::bit_cast<double>(bits);
    if (Accept(read >= least && read <= most)) value = read;
  }

  void Numbers(std::span<double> values) {
    for (double& value : values) Number(value);
  }

  // Numbers that only guide a search, so that any value is harmless.
  void Hints(std::span<double> values) {
    for (double& value : values) {
      auto bits = std::bit_cast<uint64_t>(value);
      Bits(bits);
      if (Accept(true)) value = std::bit_cast<double>(bits);
    }
  }

 private:
  static constexpr double kLargest = 1e100;  // Sums and squares of these still do not overflow.

  bool Accept(bool valid) {
    if (restoring()) ok_ = ok_ && valid;
    return restoring() && ok_;
  }

  std::vector<uint64_t>* out_ = nullptr;
  std::span<const uint64_t> in_;      // The numbers still to be read
  std::span<const uint64_t> fields_;  // Each is its name's hash, its length and its numbers.
  bool named_ = true;
  bool ok_ = true;
};

}  // namespace trmpc
