#include "trmpc/options.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <absl/strings/strip.h>
#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <variant>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc {
namespace {

struct OptionField {
  const char* name;
  std::variant<std::optional<std::string> Options::*, std::optional<int64_t> Options::*,
               std::optional<uint64_t> Options::*, std::optional<double> Options::*,
               std::optional<bool> Options::*, std::vector<double> Options::*>
      member;
};

constexpr OptionField kOptionFields[] = {
    {"preset", &Options::preset},
    {"update", &Options::update},
    {"sampler", &Options::sampler},
    {"precision", &Options::precision},
    {"seed", &Options::seed},
    {"samples", &Options::samples},
    {"iterations", &Options::iterations},
    {"buffer", &Options::buffer},
    {"refine", &Options::refine},
    {"knots", &Options::knots},
    {"smoothing", &Options::smoothing},
    {"sigma", &Options::sigma},
    {"initial_control", &Options::initial_control},
    {"beta", &Options::beta},
    {"epsilon", &Options::epsilon},
    {"min_entropy", &Options::min_entropy},
    {"temperature", &Options::temperature},
    {"adapt_temperature", &Options::adapt_temperature},
    {"elites", &Options::elites},
    {"momentum", &Options::momentum},
    {"draws", &Options::draws},
    {"worst_share", &Options::worst_share},
};

constexpr double kSwitchedOff = -std::numeric_limits<double>::infinity();

// Each returns what it expected, or null when it has read the value.
const char* ReadOption(absl::string_view text, std::optional<std::string>& value) {
  value = std::string(text);
  return text.empty() ? "a word" : nullptr;
}
const char* ReadOption(absl::string_view text, std::optional<int64_t>& value) {
  return absl::SimpleAtoi(text, &value.emplace()) ? nullptr : "a whole number";
}
const char* ReadOption(absl::string_view text, std::optional<uint64_t>& value) {
  return absl::SimpleAtoi(text, &value.emplace()) ? nullptr : "a whole number from 0 to 2^64 - 1";
}
const char* ReadOption(absl::string_view text, std::optional<bool>& value) {
  return absl::SimpleAtob(text, &value.emplace()) ? nullptr : "true or false";
}
const char* ReadOption(absl::string_view text, std::optional<double>& value) {
  value = kSwitchedOff;
  return text == "off" || absl::SimpleAtod(text, &*value) ? nullptr : "a number";
}
const char* ReadOption(absl::string_view text, std::vector<double>& values) {
  constexpr const char* kExpected = "a number, or a list such as [0.1, 2]";
  if (absl::ConsumePrefix(&text, "[") && !absl::ConsumeSuffix(&text, "]")) return kExpected;
  values.clear();
  for (const absl::string_view item : absl::StrSplit(text, ',')) {
    if (!absl::SimpleAtod(item, &values.emplace_back())) return kExpected;
  }
  return nullptr;
}

template <typename T>
bool IsSet(const std::optional<T>& value) {
  return value.has_value();
}
bool IsSet(const std::vector<double>& values) { return !values.empty(); }

template <typename T>
std::string OptionText(const std::optional<T>& value) {
  return fmt::format("{}", *value);
}
std::string OptionText(const std::optional<double>& value) {
  return *value == kSwitchedOff ? "off" : fmt::format("{}", *value);
}
std::string OptionText(const std::vector<double>& values) {
  return fmt::format("[{}]", fmt::join(values, ", "));
}

}  // namespace

absl::Status SetOption(Options& options, std::string_view name, std::string_view value) {
  const absl::string_view text = absl::StripAsciiWhitespace({value.data(), value.size()});
  std::vector<std::string> names;
  for (const OptionField& field : kOptionFields) {
    names.emplace_back(field.name);
    if (name != field.name) continue;
    Options changed = options;
    const char* expected =
        std::visit([&](auto member) { return ReadOption(text, changed.*member); }, field.member);
    if (expected != nullptr) {
      return Invalid("option {} must be {}, not {}", name, expected, Quote(value));
    }
    options = std::move(changed);
    return absl::OkStatus();
  }
  return Invalid("unknown option {}{}", Quote(name), SuggestOrList(name, names));
}

std::vector<std::pair<std::string, std::string>> ListOptions(const Options& options) {
  std::vector<std::pair<std::string, std::string>> list;
  for (const OptionField& field : kOptionFields) {
    std::visit(
        [&](auto member) {
          if (IsSet(options.*member)) list.emplace_back(field.name, OptionText(options.*member));
        },
        field.member);
  }
  return list;
}

Options MergeOptions(Options base, const Options& overrides) {
  for (const OptionField& field : kOptionFields) {
    std::visit(
        [&](auto member) {
          if (IsSet(overrides.*member)) base.*member = overrides.*member;
        },
        field.member);
  }
  return base;
}

}  // namespace trmpc
