#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "trmpc/options.h"

namespace trmpc {

struct ProblemSource {
  std::string name;  // For messages only, such as "rover.mpc"; no file is read.
  std::string text;  // The bytes of the file, in UTF-8, UTF-16 or UTF-32.
};

// The problems that are embedded in the library, by name, such as "cartpole".
std::span<const ProblemSource> BuiltinProblems();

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

// What a problem declares. Array states and controls are listed by element, as in "q[0]".
struct ProblemInfo {
  std::string name;
  double dt = 0;
  int horizon = 0;
  std::vector<std::string> states;
  std::vector<ControlInfo> controls;
  std::vector<ArrayInfo> params;
  std::vector<ArrayInfo> references;
  std::vector<std::string> maps;
  std::vector<std::string> paths;
  std::vector<std::string> terms;  // `cost` and `terminal` terms, as declared
  std::vector<std::string> requirements;
  Options options;                    // From its `option` lines
  std::vector<std::string> warnings;  // Likely mistakes, each with its place in the text
  int64_t operations = 0;             // In one step of one rollout: a measure of work

  std::vector<std::string> estimated;  // The params that `estimate` names
  std::vector<int> angles;             // The states for which a whole turn is no difference
  std::vector<int> quaternions;        // The first state of each
};

}  // namespace trmpc
