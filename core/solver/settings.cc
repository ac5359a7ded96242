#include "core/solver/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/base/status.h"
#include "core/sampling/sampler.h"
#include "core/search/update_rule.h"

namespace trmpc {
namespace {

constexpr double kMostBeta = 8;
constexpr double kMostSmoothing = 100;

absl::Status CheckChoice(const char* name, const std::optional<std::string>& value,
                         std::span<const std::string> known) {
  if (!value || std::ranges::count(known, *value) > 0) return absl::OkStatus();
  return Invalid("option {} cannot be {}{}", name, Quote(*value), SuggestOrList(*value, known));
}

absl::Status CheckCount(const char* name, const std::optional<int64_t>& value, int least,
                        int most) {
  if (!value || (*value >= least && *value <= most)) return absl::OkStatus();
  return Invalid("option {} must be from {} to {}, not {}", name, least, most, *value);
}

absl::Status CheckRange(const char* name, std::optional<double> value, double least, double most) {
  if (!value || (*value >= least && *value <= most)) return absl::OkStatus();
  return Invalid("option {} must be from {} to {}, not {}", name, least, most, *value);
}

absl::Status CheckPositive(const char* name, std::optional<double> value) {
  if (!value || (*value > 0 && std::isfinite(*value))) return absl::OkStatus();
  return Invalid("option {} must be above 0 and finite, not {}", name, *value);
}

absl::Status CheckPerControl(const char* name, std::span<const double> values, double least,
                             const ModelShape& shape) {
  if (values.size() > 1 && values.size() != shape.controls.size()) {
    return Invalid(
        "option {} has {} values; give one, or one for each of the {} controls (decimals take a "
        "point, as in 0.5)",
        name, values.size(), shape.controls.size());
  }
  for (const double value : values)
    TRMPC_RETURN_IF_ERROR(CheckRange(name, value, least, kMaxMagnitude));
  return absl::OkStatus();
}

absl::Status CheckValues(const Options& o, const ModelShape& shape) {
  std::vector<std::string> rules;
  for (const UpdateRuleKind* kind : UpdateRuleKinds()) rules.emplace_back(kind->name);
  const std::string presets[] = {"auto", "paper"}, precisions[] = {"float64", "float32"};
  for (const absl::Status& status : {
           CheckChoice("preset", o.preset, presets),
           CheckChoice("update", o.update, rules),
           CheckChoice("sampler", o.sampler, SamplerNames()),
           CheckChoice("precision", o.precision, precisions),
           CheckCount("samples", o.samples, 1, kMaxSamples),
           CheckCount("iterations", o.iterations, 1, kMaxIterations),
           CheckCount("buffer", o.buffer, 0, kMaxBuffer),
           CheckCount("refine", o.refine, 0, kMaxRefinePasses),
           CheckCount("knots", o.knots, 1, shape.horizon),
           CheckCount("draws", o.draws, 1, kMaxDraws),
           CheckRange("worst_share", o.worst_share, 0, 1),
           CheckCount("elites", o.elites, 1, kMaxSamples),
           CheckRange("smoothing", o.smoothing, 0, kMostSmoothing),
           CheckPerControl("sigma", o.sigma, 0, shape),
           CheckPerControl("initial_control", o.initial_control, -kMaxMagnitude, shape),
           CheckRange("beta", o.beta, 0, kMostBeta),
           CheckPositive("epsilon", o.epsilon),
           CheckRange("min_entropy", o.min_entropy, -INFINITY, kMaxMagnitude),
           CheckPositive("temperature", o.temperature),
           CheckRange("momentum", o.momentum, 0, 1),
       }) {
    TRMPC_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

// The rules that take an option; empty for an option of every rule.
std::vector<std::string_view> RulesTaking(std::string_view option) {
  std::vector<std::string_view> rules;
  for (const UpdateRuleKind* kind : UpdateRuleKinds()) {
    if (std::ranges::count(kind->options, option) > 0) rules.push_back(kind->name);
  }
  return rules;
}

bool Applies(std::string_view option, std::string_view rule) {
  const std::vector<std::string_view> rules = RulesTaking(option);
  return rules.empty() || std::ranges::count(rules, rule) > 0;
}

}  // namespace

absl::StatusOr<Settings> ResolveSettings(const Options& defaults, const Options& given,
                                         const Options& named, const ModelShape& shape,
                                         const Traits& traits) {
  const Options chosen = MergeOptions(defaults, given);
  TRMPC_RETURN_IF_ERROR(CheckValues(chosen, shape));
  Settings settings{.automatic = chosen.preset != "paper"};
  settings.thrifty = settings.automatic && !chosen.samples && !chosen.iterations;
  Options full = MergeOptions(
      settings.automatic ? AutoPreset(chosen, shape, traits) : PaperPreset(chosen, shape), chosen);
  if (traits.estimates) full = MergeOptions({.draws = 1, .worst_share = 1}, full);
  if (!traits.estimates && (chosen.draws || chosen.worst_share)) {
    return Invalid(
        "option {} is for a problem with an 'estimate' line, which says what is uncertain",
        chosen.draws ? "draws" : "worst_share");
  }
  if (traits.has_contacts && !chosen.refine && *full.refine > 0)
    settings.refinement_price = RefinementPrice(full, shape, traits);

  for (const auto& [name, value] : ListOptions(named)) {
    if (Applies(name, *full.update)) continue;
    return Invalid("option {} does not apply to update={}; it is for update={}", name, *full.update,
                   fmt::join(RulesTaking(name), " or "));
  }
  settings.options = WithoutInapplicable(full, *full.update);
  if (settings.options.elites > *full.samples + *full.buffer) {
    return Invalid("option elites is {}, but there are only {} samples and {} in the buffer",
                   *full.elites, *full.samples, *full.buffer);
  }
  return settings;
}

Options WithoutInapplicable(const Options& options, std::string_view rule) {
  Options kept;
  for (const auto& [name, value] : ListOptions(options)) {
    if (Applies(name, rule)) SetOption(kept, name, value).IgnoreError();  // It reads what it wrote.
  }
  return kept;
}

absl::Status CheckLimits(const ModelShape& shape, std::span<const ControlLimits> limits) {
  for (size_t c = 0; c < limits.size(); ++c) {
    const auto& [lower, upper, rate_lower, rate_upper, delay] = limits[c];
    const std::string& name = shape.controls[c];
    if (!(lower <= kMaxMagnitude && upper >= -kMaxMagnitude)) {
      return Invalid("control {} has the bounds [{}, {}], which hold no number within {}", name,
                     lower, upper, kMaxMagnitude);
    }
    if (lower > upper)
      return Invalid("control {} has its lower bound, {}, above its upper bound, {}", name, lower,
                     upper);
    if (!(rate_lower <= 0 && rate_upper >= 0)) {
      return Invalid("control {} has the rate limits [{}, {}]; they must include 0, as in [-3, 3]",
                     name, rate_lower, rate_upper);
    }
    if (!(delay == 0 ||
          (shape.has_delays && delay > 0 && delay <= (shape.horizon - 1) * shape.dt))) {
      return Invalid(
          "control {} has a delay of {} s; it must be from 0 to {:g} s, one step short of the "
          "horizon",
          name, delay, shape.has_delays ? (shape.horizon - 1) * shape.dt : 0);
    }
  }
  return absl::OkStatus();
}

}  // namespace trmpc
