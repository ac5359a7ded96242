#include "cli/study/results.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cli/simulation/rows.h"
#include "cli/simulation/statistics.h"

namespace trmpc::cli {
namespace {

// A cell's runs, by measure.
struct Columns {
  explicit Columns(const Cell& cell) {
    for (const StudyRun& run : cell) {
      cost.push_back(run.outcome.cost);
      smoothness.push_back(run.outcome.smoothness);
      solve_us.push_back(run.solve_us);
      successes += run.outcome.success();
      broke_require += run.outcome.broke_require;
    }
  }

  std::vector<double> cost, smoothness, solve_us;
  int successes = 0, broke_require = 0;
};

const std::pair<std::string, std::vector<double> Columns::*> kMeasures[] = {
    {"cost", &Columns::cost},
    {"smoothness", &Columns::smoothness},
    {"solve_us", &Columns::solve_us}};

Json RowOf(const Experiment& experiment, int cell, const Json& rest) {
  Json row = {{"problem", experiment.trial.problem->info.name},
              {"experiment", experiment.name},
              {"method", experiment.method(cell).label},
              {"axis", experiment.axis},
              {"value", experiment.value(cell)}};
  row.update(rest);
  return row;
}

Json SummaryColumns(const Columns& own) {
  Json row = {{"runs", own.cost.size()},
              {"successes", own.successes},
              {"broke_require", own.broke_require}};
  for (const auto& [name, member] : kMeasures) {
    const Distribution values = Distribution::Of(own.*member);
    row[name + "_mean"] = values.mean;
    row[name + "_q1"] = values.q1;
    row[name + "_median"] = values.median;
    row[name + "_q3"] = values.q3;
  }
  return row;
}

Json PairColumns(const Experiment& experiment, const Columns& own, int other, const Columns& base) {
  Json row = {{"baseline_method", experiment.method(other).label},
              {"baseline_value", experiment.value(other)}};
  for (const auto& [name, member] : kMeasures) {
    const Difference difference = Difference::Of(own.*member, base.*member);
    row[name + "_difference"] = difference.mean;
    row[name + "_low"] = difference.low;
    row[name + "_high"] = difference.high;
  }
  return row;
}

std::string CsvField(const Json& value) {
  if (value.is_number_float() && !std::isfinite(value.get<double>())) return "";
  if (!value.is_string()) return value.dump();
  std::string text = value.get<std::string>();
  // A spreadsheet would run it as a formula, quoted or not. Numbers such as "-50" stay numbers.
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (double number = 0; first != std::string::npos &&
                         std::strchr("=+-@", text[first]) != nullptr &&
                         !absl::SimpleAtod(text, &number)) {
    text.insert(0, "'");
  }
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  return '"' + absl::StrReplaceAll(text, {{"\"", "\"\""}}) + '"';
}

}  // namespace

Tables Tables::Of(const Experiment& experiment, const std::vector<Cell>& cells) {
  const std::vector<Columns> columns(cells.begin(), cells.end());
  const int width = experiment.values.size();
  Tables tables;
  for (int cell = 0; cell < cells.size(); ++cell) {
    for (int run = 0; run < cells[cell].size(); ++run) {
      const auto& [outcome, solve_us] = cells[cell][run];
      tables.runs.push_back(RowOf(experiment, cell,
                                  {{"run", run},
                                   {"success", outcome.success() ? 1 : 0},
                                   {"cost", outcome.cost},
                                   {"smoothness", outcome.smoothness},
                                   {"solve_us", solve_us},
                                   {"failure", outcome.failure}}));
    }
    tables.summary.push_back(RowOf(experiment, cell, SummaryColumns(columns[cell])));
    for (int other = 0; other < cells.size(); ++other) {
      if ((other / width == cell / width) == (other % width == cell % width)) continue;
      tables.pairs.push_back(
          RowOf(experiment, cell, PairColumns(experiment, columns[cell], other, columns[other])));
    }
  }
  return tables;
}

void AppendCsv(const Json& table, std::string& csv) {
  for (const Json& row : table) {
    std::vector<std::string> names, fields;
    for (const auto& item : row.items()) {
      names.push_back(item.key());
      fields.push_back(CsvField(item.value()));
    }
    if (csv.empty()) csv = fmt::format("{}\n", fmt::join(names, ","));
    csv += fmt::format("{}\n", fmt::join(fields, ","));
  }
}

void PrintCells(const Experiment& experiment, const std::vector<Cell>& cells) {
  size_t method_width = 6, value_width = experiment.axis.size();
  for (int cell = 0; cell < cells.size(); ++cell) {
    method_width = std::max(method_width, experiment.method(cell).label.size());
    value_width = std::max(value_width, experiment.value(cell).size());
  }
  const auto print = [&](const std::string& method, const std::string& value, const auto&... rest) {
    fmt::print("  {:<{}}  {:>{}}", method, method_width, value, value_width);
    fmt::print("  {:>9} {:>11} {:>9} {:>10}  {}\n", rest...);
  };
  fmt::print("{}: {}\n", experiment.trial.problem->info.name, experiment.name);
  print("method", experiment.axis, "successes", "smoothness", "solve us", "mean cost",
        "minus baseline [95 % interval]");
  for (int cell = 0; cell < cells.size(); ++cell) {
    const Columns own(cells[cell]);
    const int baseline = experiment.BaselineOf(cell);
    const auto [mean, low, high] = Difference::Of(own.cost, Columns(cells[baseline]).cost);
    print(experiment.method(cell).label, experiment.value(cell),
          fmt::format("{}/{}", own.successes, own.cost.size()),
          Figure(Distribution::Of(own.smoothness).median),
          Figure(Distribution::Of(own.solve_us).median), Figure(Distribution::Of(own.cost).mean),
          cell == baseline ? "baseline"
                           : fmt::format("{} [{}, {}]", Figure(mean), Figure(low), Figure(high)));
  }
  fmt::print("\n");
  std::fflush(stdout);
}

}  // namespace trmpc::cli
