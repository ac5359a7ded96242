#include "proto/option_text.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <absl/strings/strip.h>
#include <fmt/format.h>
#include <google/protobuf/reflection.h>

#include <limits>

namespace trmpc::wire {
namespace {

using Field = google::protobuf::FieldDescriptor;

constexpr double kOff = -std::numeric_limits<double>::infinity();

std::string FieldText(const v1::Options& options, const Field* field) {
  const auto& access = *v1::Options::GetReflection();
  if (field->is_repeated()) {
    const auto values = access.GetRepeatedFieldRef<double>(options, field);
    return fmt::format("[{}]", fmt::join(std::vector<double>(values.begin(), values.end()), ", "));
  }
  switch (field->cpp_type()) {
    case Field::CPPTYPE_STRING:
      return access.GetString(options, field);
    case Field::CPPTYPE_BOOL:
      return fmt::to_string(access.GetBool(options, field));
    case Field::CPPTYPE_INT64:
      return fmt::to_string(access.GetInt64(options, field));
    case Field::CPPTYPE_UINT64:
      return fmt::to_string(access.GetUInt64(options, field));
    default:
      const double value = access.GetDouble(options, field);
      return value == kOff ? "off" : fmt::to_string(value);
  }
}

// Returns what it expected, or null when it has read the value.
const char* ReadField(absl::string_view text, const Field* field, v1::Options& options) {
  const auto& access = *v1::Options::GetReflection();
  if (field->is_repeated()) {
    constexpr const char* kList = "a number, or a list such as [0.1, 2]";
    if (absl::ConsumePrefix(&text, "[") && !absl::ConsumeSuffix(&text, "]")) return kList;
    access.ClearField(&options, field);
    for (const absl::string_view item : absl::StrSplit(text, ',')) {
      double value = 0;
      if (!absl::SimpleAtod(item, &value)) return kList;
      access.AddDouble(&options, field, value);
    }
  } else if (field->cpp_type() == Field::CPPTYPE_STRING) {
    access.SetString(&options, field, std::string(text));
  } else if (bool flag = false; field->cpp_type() == Field::CPPTYPE_BOOL) {
    if (!absl::SimpleAtob(text, &flag)) return "true or false";
    access.SetBool(&options, field, flag);
  } else if (int64_t whole = 0; field->cpp_type() == Field::CPPTYPE_INT64) {
    if (!absl::SimpleAtoi(text, &whole)) return "a whole number";
    access.SetInt64(&options, field, whole);
  } else if (uint64_t natural = 0; field->cpp_type() == Field::CPPTYPE_UINT64) {
    if (!absl::SimpleAtoi(text, &natural)) return "a whole number from 0 to 2^64 - 1";
    access.SetUInt64(&options, field, natural);
  } else {
    double number = kOff;
    if (text != "off" && !absl::SimpleAtod(text, &number)) return "a number";
    access.SetDouble(&options, field, number);
  }
  return nullptr;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> OptionsToText(const v1::Options& options) {
  std::vector<const Field*> fields;
  v1::Options::GetReflection()->ListFields(options, &fields);
  std::vector<std::pair<std::string, std::string>> list;
  for (const Field* field : fields) list.emplace_back(field->name(), FieldText(options, field));
  return list;
}

absl::Status OptionFromText(const std::string& name, const std::string& text,
                            v1::Options& options) {
  const auto& type = *v1::Options::descriptor();
  const Field* field = type.FindFieldByName(name);
  if (field == nullptr) {
    std::vector<std::string> names;
    for (int i = 0; i < type.field_count(); ++i) names.push_back(type.field(i)->name());
    return absl::InvalidArgumentError(
        fmt::format("unknown option '{}'; the options are {}", name, fmt::join(names, ", ")));
  }
  if (const char* expected = ReadField(text, field, options)) {
    return absl::InvalidArgumentError(
        fmt::format("option {} must be {}, not '{}'", name, expected, text));
  }
  return absl::OkStatus();
}

}  // namespace trmpc::wire
