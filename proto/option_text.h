#pragma once

#include <absl/status/status.h>

#include <string>
#include <utility>
#include <vector>

#include "trmpc/v1/trmpc.pb.h"

// Options by name, through reflection: a new option is one new field of the message.
namespace trmpc::wire {

// Name and value of each option that is set, as text that keeps every bit.
std::vector<std::pair<std::string, std::string>> OptionsToText(const v1::Options& options);

// Sets one option from text such as "256", "mppi", "false", "off" or "[0.1, 2]".
absl::Status OptionFromText(const std::string& name, const std::string& text, v1::Options& options);

}  // namespace trmpc::wire
