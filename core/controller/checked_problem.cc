#include "core/controller/checked_problem.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/limits.h"
#include "core/base/status.h"
#include "core/controller/divergence.h"
#include "core/controller/uncertainty.h"
#include "core/graph/derivative.h"
#include "core/graph/work.h"
#include "core/language/parse.h"
#include "core/solver/settings.h"

namespace trmpc {
namespace {

std::vector<NodeId> TermNodes(const Problem& problem, NodeId Term::* when) {
  std::vector<NodeId> nodes;
  for (const Term& term : problem.terms) nodes.push_back(term.*when);
  for (const Term& term : problem.requirements) nodes.push_back(term.*when);
  return nodes;
}

void BuildPrograms(CheckedProblem& checked) {
  const Problem& problem = checked.problem;
  const auto build = [&](std::span<const NodeId> outputs) {
    Program program(problem.graph, outputs);
    checked.scratch_size = std::max(checked.scratch_size, program.size());
    return program;
  };
  std::vector<NodeId> limits, levels, fallbacks, slots;
  for (const ControlDecl& c : problem.controls) {
    limits.insert(limits.end(), {c.lower, c.upper, c.rate_lower, c.rate_upper, c.delay});
    levels.insert(levels.end(), c.levels.begin(), c.levels.end());
    fallbacks.push_back(c.fallback);
  }
  for (const Tracker& tracker : problem.trackers) {
    slots.insert(slots.end(), tracker.next.begin(), tracker.next.end());
    checked.tracked_points.push_back(build(std::array{tracker.x, tracker.y}));
  }
  std::vector<NodeId> rules;
  for (const ValueRule& rule : problem.value_rules) rules.push_back(rule.holds);
  checked.value_rules = Program(problem.graph, rules);
  checked.limits = build(limits);
  const std::vector<bool> read_by_limits = problem.ValuesReadBy(limits);
  checked.limits_follow_estimates = std::ranges::any_of(
      problem.estimates, [&](const EstimateDecl& decl) { return read_by_limits[decl.slot]; });
  checked.levels = build(levels);
  checked.fallback = build(fallbacks);
  checked.track = build(slots);
  checked.next = build(problem.next);
  checked.stage = build(TermNodes(problem, &Term::stage));
  checked.terminal = build(TermNodes(problem, &Term::terminal));
}

// Counts the work in a step, and finds the paths that it reads.
absl::Status Survey(CheckedProblem& checked) {
  const Problem& problem = checked.problem;
  std::vector<NodeId> roots = problem.next;
  for (const auto when : {&Term::stage, &Term::terminal})
    std::ranges::copy(TermNodes(problem, when), std::back_inserter(roots));
  int64_t shared_operations = 0;
  for (const NodeId id : problem.graph.Reachable(roots)) {
    const Node& node = problem.graph[id];
    shared_operations += Arity(node.op) > 0 && !VariesBySample(node);
    if (node.op == Op::kNearestSegment) {
      const auto path = std::ranges::find(problem.paths, node.index, &TableDecl::table);
      checked.needed_paths.push_back(static_cast<int>(path - problem.paths.begin()));
    }
  }
  const Work work(problem.graph, roots);
  checked.info.operations = work.usual;
  checked.most_operations = work.most;
  checked.traits = {!problem.estimates.empty(), problem.has_contacts, checked.CheckRefinable().ok(),
                    work.usual, work.written};
  const char* advice = problem.has_contacts ? "keep only the contacts that matter"
                                            : "use smaller arrays, or 'integrator euler'";
  for (const auto& [operations, limit] :
       {std::pair(work.unguarded + shared_operations, kMaxKernelOperations),
        std::pair(work.written + shared_operations, kMaxGuardedOperations)}) {
    if (operations <= limit) continue;
    return TooLarge("{}: one step takes {} operations, and the limit is {}; {}", problem.name,
                    operations, limit, advice);
  }
  return absl::OkStatus();
}

std::vector<ArrayInfo> DescribeArrays(const std::vector<ArrayDecl>& decls,
                                      const std::vector<double>& values) {
  std::vector<ArrayInfo> infos;
  for (const ArrayDecl& decl : decls) {
    const bool varying = decl.row_count_slot >= 0;
    const int64_t size =
        varying ? decl.size / decl.shape[0] * static_cast<int64_t>(values[decl.row_count_slot])
                : decl.size;
    infos.push_back({decl.name,
                     decl.shape,
                     varying,
                     {values.begin() + decl.offset, values.begin() + decl.offset + size}});
  }
  return infos;
}

template <typename Decl>
std::vector<std::string> NamesOf(const std::vector<Decl>& decls) {
  std::vector<std::string> names;
  for (const Decl& decl : decls) names.push_back(decl.name);
  return names;
}

void Describe(CheckedProblem& checked, std::span<const ControlLimits> limits) {
  const Problem& problem = checked.problem;
  ProblemInfo& info = checked.info;
  info.name = problem.name;
  info.dt = problem.dt;
  info.horizon = problem.horizon;
  info.states = problem.states;
  const std::vector<std::vector<double>> levels = checked.LevelsAt(problem.values.data());
  for (size_t c = 0; c < limits.size(); ++c) {
    const auto& [lower, upper, rate_lower, rate_upper, delay] = limits[c];
    info.controls.push_back(
        {problem.controls[c].name, lower, upper, rate_lower, rate_upper, delay, levels[c]});
  }
  info.params = DescribeArrays(problem.params, problem.values);
  info.references = DescribeArrays(problem.references, problem.reference_values);
  info.maps = NamesOf(problem.maps);
  info.paths = NamesOf(problem.paths);
  info.terms = NamesOf(problem.terms);
  info.requirements = NamesOf(problem.requirements);
  info.options = problem.options;
  info.warnings = problem.warnings;
  for (const EstimateDecl& estimate : problem.estimates) {
    ArrayInfo& param = info.params[estimate.param];
    if (param.lower.empty())
      info.estimated.push_back(param.name), param.lower = param.upper = param.values;
    param.lower[estimate.element] = estimate.lower;
    param.upper[estimate.element] = estimate.upper;
  }
}

std::vector<double> RunOnValues(const Program& program, const Problem& problem,
                                const double* values) {
  const TableView table{values, static_cast<int64_t>(problem.values.size()) - 1};
  Bindings bindings{.tables = &table};
  bindings[Input::kValue] = values;
  return program.Run(bindings);
}

bool CostOnlyJumps(const Problem& problem) {
  std::vector<NodeId> terms;
  for (const Term& term : problem.terms) terms.insert(terms.end(), {term.stage, term.terminal});
  return OnlyJumps(problem.graph, terms, SetOf(Input::kState));
}

}  // namespace

absl::StatusOr<std::shared_ptr<const CheckedProblem>> CheckedProblem::Create(
    const ProblemSource& source) {
  auto checked = std::make_shared<CheckedProblem>();
  TRMPC_ASSIGN_OR_RETURN(checked->problem, ParseProblem(source.name, source.text));
  const Problem& problem = checked->problem;
  checked->source = source;
  const auto has_delay = [&](const ControlDecl& control) {
    return !problem.graph.IsConstant(control.delay, 0);
  };
  checked->shape = {problem.states,
                    NamesOf(problem.controls),
                    problem.horizon,
                    problem.dt,
                    std::ranges::any_of(problem.controls, has_delay),
                    CostOnlyJumps(problem)};
  TRMPC_RETURN_IF_ERROR(Survey(*checked));
  BuildPrograms(*checked);

  TRMPC_RETURN_IF_ERROR(checked->CheckRules(problem.values.data()));
  const std::vector<ControlLimits> limits = checked->LimitsAt(problem.values.data());
  TRMPC_RETURN_IF_ERROR(checked->Locate(CheckLimits(checked->shape, limits)));
  absl::StatusOr<Settings> settings =
      ResolveSettings(problem.options, {}, problem.options, checked->shape, checked->traits);
  TRMPC_RETURN_IF_ERROR(checked->Locate(settings.status()));
  Describe(*checked, limits);
  TRMPC_ASSIGN_OR_RETURN(checked->system, DescribeUncertainty(*checked));
  checked->info.angles = checked->system.rotations.angles;
  checked->info.quaternions = checked->system.rotations.quaternions;
  if (const absl::Status size = checked->CheckRefinable();
      !size.ok() && *settings->options.refine > 0) {
    checked->info.warnings.push_back(fmt::format("{}: warning: {}", problem.name,
                                                 UnrefinedWarning(std::string(size.message()))));
  }
  if (const std::string advice = ProbeDivergence(*checked); !advice.empty()) {
    checked->info.warnings.push_back(fmt::format("{}: warning: {}", problem.name, advice));
  }
  return checked;
}

std::vector<std::vector<double>> CheckedProblem::LevelsAt(const double* values) const {
  const std::vector<double> all = RunOnValues(levels, problem, values);
  std::vector<std::vector<double>> result;
  auto next = all.begin();
  for (const ControlDecl& control : problem.controls) {
    std::vector<double>& own = result.emplace_back(next, next + control.levels.size());
    next += control.levels.size();
    for (double& level : own) level = std::clamp(level, -kMaxMagnitude, kMaxMagnitude);
    std::ranges::sort(own);
  }
  return result;
}

std::vector<ControlLimits> CheckedProblem::LimitsAt(const double* values) const {
  std::vector<ControlLimits> result(problem.controls.size());
  ReadLimits(RunOnValues(limits, problem, values), result);
  return result;
}

void CheckedProblem::ReadLimits(std::span<const double> outputs, std::span<ControlLimits> limits) {
  for (size_t c = 0; c < limits.size(); ++c) {
    const double* n = &outputs[5 * c];
    limits[c] = {n[0], n[1], n[2], n[3], n[4]};
  }
}

absl::Status CheckedProblem::CheckRules(const double* values) const {
  const std::vector<double> holds = RunOnValues(value_rules, problem, values);
  const size_t broken = std::ranges::find(holds, 0) - holds.begin();
  return broken == holds.size() ? absl::OkStatus()
                                : absl::InvalidArgumentError(problem.value_rules[broken].complaint);
}

absl::Status CheckedProblem::CheckQuaternions(std::span<const double> state) const {
  for (const int first : problem.quaternions) {
    const auto four = state.subspan(first, 4);
    const double length =
        std::sqrt(std::inner_product(four.begin(), four.end(), four.begin(), 0.0));
    if (length > 0.5 && length < 2) continue;
    return Invalid(
        "the state's {} to {} are a rotation, as a unit quaternion w x y z, but have the length "
        "{:g}",
        problem.states[first], problem.states[first + 3], length);
  }
  return absl::OkStatus();
}

absl::Status CheckedProblem::CheckRefinable() const {
  const size_t variables = shape.states.size() + 2 * shape.controls.size();
  if (variables <= kMaxRefinedVariables) return absl::OkStatus();
  return TooLarge("states + 2 x controls is {}, above {}", variables, kMaxRefinedVariables);
}

std::string UnrefinedWarning(std::string_view reason) {
  return fmt::format(
      "refinement is off, because {}; sampling alone gives rougher plans, and cannot meet an "
      "equality. Set the option refine to 0 to accept that",
      reason);
}

absl::Status CheckedProblem::Locate(const absl::Status& error) const {
  if (error.ok()) return error;
  const std::string message(error.message());
  for (const SourcePlace& place : problem.places) {
    if (!message.starts_with(place.subject + " ") && !message.starts_with(place.subject + "["))
      continue;
    return {error.code(), fmt::format("{}: {}\n{}", place.position, message, place.excerpt)};
  }
  return {error.code(), fmt::format("{}: {}", problem.name, message)};
}

}  // namespace trmpc
