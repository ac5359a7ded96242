#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace trmpc::client {

struct Problem {
  static Problem Builtin(std::string name) { return {std::move(name), "", true}; }
  static Problem FromText(std::string text, std::string name = "problem") {
    return {std::move(name), std::move(text)};
  }
  static absl::StatusOr<Problem> FromFile(const std::string& path);

  std::string name;  // For messages
  std::string text;  // The bytes of a file, in any encoding that the language accepts
  bool builtin = false;
};

// Solver options by name, as in {{"samples", 256}, {"preset", "paper"}, {"min_entropy", "off"}}.
// Any value may be given as text.
using OptionValue = std::variant<std::string, bool, int64_t, uint64_t, double, std::vector<double>>;
using Options = std::map<std::string, OptionValue>;

// Options as the server reports them. Each text can be given back as an OptionValue.
using OptionTexts = std::map<std::string, std::string>;

struct ControlInfo {
  std::string name;
  double lower = 0;  // Limits at the params' declared values
  double upper = 0;
  double rate_lower = 0;  // Change per second; infinite without a rate limit
  double rate_upper = 0;
  double delay = 0;            // Seconds
  std::vector<double> levels;  // The only values of a discrete control, rising; else empty
};

// A param or a reference.
struct ArrayInfo {
  std::string name;
  std::vector<int64_t> shape;        // Empty for a scalar; for a reference, the shape of one row
  bool varying_rows = false;         // shape[0] is only the most rows that it may have
  std::vector<double> values;        // As declared
  std::vector<double> lower, upper;  // The range of each, if the param is estimated
};

// What a problem declares; trmpc.v1.ProblemInfo describes each member.
struct ProblemInfo {
  std::string name;
  double dt = 0;
  int horizon = 0;
  std::vector<std::string> states;
  std::vector<ControlInfo> controls;
  std::vector<ArrayInfo> params, references;
  std::vector<std::string> maps, paths, terms, requirements;
  OptionTexts options;
  std::vector<std::string> warnings;
  int64_t operations = 0;
  std::vector<std::string> estimated;
  std::vector<int> angles, quaternions;
};

}  // namespace trmpc::client
