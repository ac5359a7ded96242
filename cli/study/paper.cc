// The experiments of Walker et al., "Sampling-based Model Predictive Control Using Trust Regions".

#include <algorithm>

#include "cli/study/experiment.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

// Its settings suit only its own tasks, so it runs only when it is named.
constexpr const char* kLocomotion = "locomotion";

// One step with a horizon of 1, so a run's cost is the best that the iterations found.
constexpr const char* kBowl = R"(dt 1
horizon 1
state x, y
control a in [-1000, 1000]
control b in [-1000, 1000]
next x = a
next y = b
cost distance = (a - 15)^2 + (b - 15)^2
steps 1
success hypot(x - 15, y - 15) < 0.1
)";

// The trust region with each sampler, then the baselines.
std::vector<Method> PaperMethods() {
  constexpr std::pair<const char*, const char*> kSamplers[] = {
      {"ds", "lcd"}, {"Sobol ", "sobol"}, {"Halton ", "halton"}, {"random ", "random"}};
  std::vector<Method> methods;
  for (const auto& [suffix, update] :
       {std::pair("TR", "trust_region"), std::pair("MPPI", "mppi")}) {
    for (const auto& [prefix, sampler] : kSamplers) {
      methods.push_back({std::string(prefix) + suffix, {{"update", update}, {"sampler", sampler}}});
    }
  }
  methods.push_back({"dsCEM", {{"update", "cem"}, {"sampler", "lcd"}}});
  return methods;
}

std::vector<Experiment> TaskExperiments(const Trial& trial) {
  const std::vector<Method> all = PaperMethods(), trust_regions(all.begin(), all.begin() + 4);
  const Setting paper = {"preset", "paper"};
  return {{.name = "epsilon",
           .trial = trial,
           .fixed = {paper, {"samples", "100"}, {"iterations", "5"}},
           .methods = trust_regions,
           .axis = "epsilon",
           .values = {"0.25", "0.5", "1", "2", "3", "4"},
           .baseline_value = "2"},
          {.name = "samples",
           .trial = trial,
           .fixed = {paper, {"iterations", "3"}},
           .methods = all,
           .axis = "samples",
           .values = {"20", "40", "60", "100", "200", "300"}},
          {.name = "iterations",
           .trial = trial,
           .fixed = {paper, {"samples", "40"}},
           .methods = all,
           .axis = "iterations",
           .values = {"1", "3", "5", "10"}},
          {.name = "time",
           .trial = trial,
           .fixed = {paper, {"samples", "100"}, {"iterations", "3"}},
           .methods = all,
           .values = {""},
           .plots = {"solve_us"}}};
}

// The second version's settings for the cheetah and the walker, which bench/locomotion.py writes.
Experiment LocomotionExperiment(const Trial& trial) {
  std::vector<Method> methods = PaperMethods();
  for (Method& method : methods) {
    if (std::ranges::count(method.settings, Setting{"update", "trust_region"}) == 0) continue;
    method.settings.insert(method.settings.end(), {{"epsilon", "3"}, {"min_entropy", "-75"}});
  }
  return {.name = kLocomotion,
          .trial = trial,
          .fixed = {{"preset", "paper"}, {"samples", "100"}, {"sigma", "1"}, {"beta", "1"}},
          .methods = methods,
          .values = {""}};
}

absl::StatusOr<Experiment> CollapseExperiment(uint64_t seed) {
  TRMPC_ASSIGN_OR_RETURN(auto problem, CheckedProblem::Create({"bowl", kBowl}));
  return Experiment{.name = "collapse",
                    .trial = {.problem = std::move(problem), .seed = seed},
                    .fixed = {{"preset", "paper"}, {"samples", "25"}, {"sigma", "1"}},
                    .methods = {{"min_entropy=off", {{"min_entropy", "off"}}},
                                {"min_entropy=0", {{"min_entropy", "0"}}}},
                    .axis = "iterations",
                    .values = {"1", "2", "5", "10", "20", "30", "50", "70", "100"},
                    .plots = {"cost"}};
}

}  // namespace

absl::StatusOr<std::vector<Experiment>> PaperExperiments(const std::vector<Trial>& trials,
                                                         const std::vector<std::string>& names) {
  std::vector<Experiment> experiments;
  for (const Trial& trial : trials) {
    std::ranges::move(TaskExperiments(trial), std::back_inserter(experiments));
    experiments.push_back(LocomotionExperiment(trial));
  }
  TRMPC_ASSIGN_OR_RETURN(experiments.emplace_back(), CollapseExperiment(trials.front().seed));

  std::vector<std::string> known;
  for (const Experiment& experiment : experiments) {
    if (std::ranges::count(known, experiment.name) == 0) known.push_back(experiment.name);
  }
  for (const std::string& name : names) {
    if (std::ranges::count(known, name) > 0) continue;
    return Invalid("unknown experiment {}{}", Quote(name), SuggestOrList(name, known));
  }
  std::erase_if(experiments, [&](const Experiment& experiment) {
    return names.empty() ? experiment.name == kLocomotion
                         : std::ranges::count(names, experiment.name) == 0;
  });
  return experiments;
}

}  // namespace trmpc::cli
