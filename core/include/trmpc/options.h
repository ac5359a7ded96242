#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace trmpc {

// Solver options. What is unset (or empty) comes from the problem's `option` lines, then from the
// preset. docs/tuning.md gives ranges and defaults.
struct Options {
  std::optional<std::string> preset;     // "auto" or "paper"
  std::optional<std::string> update;     // "trust_region", "mppi", "cem" or "best"
  std::optional<std::string> sampler;    // "lcd", "sobol", "halton" or "random"
  std::optional<std::string> precision;  // Of rollouts: "float64" or "float32"
  std::optional<uint64_t> seed;

  std::optional<int64_t> samples;     // Drawn in each iteration
  std::optional<int64_t> iterations;  // In each step
  std::optional<int64_t> buffer;      // Best samples carried into the next iteration and step
  std::optional<int64_t> refine;      // Derivative passes over the best plan; 0 for none
  std::optional<int64_t> knots;       // Points in time at which noise is drawn
  std::optional<double> smoothing;    // How much refinement shuns leaps; 0 for not at all

  std::vector<double> sigma;            // First standard deviation: one value, or one a control
  std::vector<double> initial_control;  // Mean of the first plan: one value, or one a control
  std::optional<double> beta;           // Noise colour: 0 is white, more is smoother

  std::optional<double> epsilon;      // trust_region: bound on the KL divergence, in nats
  std::optional<double> min_entropy;  // trust_region: in nats; -infinity switches the bound off

  std::optional<double> temperature;      // mppi: the first, or the fixed, temperature
  std::optional<bool> adapt_temperature;  // mppi
  std::optional<int64_t> elites;          // cem
  std::optional<double> momentum;         // mppi and cem: the share of the old mean and variance

  // For a problem with `estimate`
  std::optional<int64_t> draws;       // Of the params, in which each plan is scored
  std::optional<double> worst_share;  // Of the draws, whose mean is a plan's cost

  bool operator==(const Options&) const = default;
};

// Sets one option from text such as "256", "mppi", "false", "off" or "[0.1, 2]". The error names
// an unknown option or an unreadable value; ranges are checked where the options are used.
absl::Status SetOption(Options& options, std::string_view name, std::string_view value);

// Name and value of each option that is set, as text that SetOption reads back to the same bits.
std::vector<std::pair<std::string, std::string>> ListOptions(const Options& options);

// `base`, with each option that `overrides` sets replaced.
Options MergeOptions(Options base, const Options& overrides);

}  // namespace trmpc
