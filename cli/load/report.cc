#include "cli/load/report.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

namespace trmpc::cli {
namespace {

// Sorts `seconds`. Nearest rank, in microseconds.
nlohmann::ordered_json LoadPercentiles(std::vector<float>& seconds) {
  std::ranges::sort(seconds);
  nlohmann::ordered_json percentiles;
  for (const auto& [name, share] :
       {std::pair{"median", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1.0}}) {
    const auto rank = static_cast<size_t>(std::ceil(share * seconds.size()));
    percentiles[name] = seconds.empty() ? 0 : std::lround(1e6 * seconds[rank - 1]);
  }
  return percentiles;
}

std::string CountsAsText(const nlohmann::ordered_json& counts) {
  std::vector<std::string> parts;
  for (const auto& [name, count] : counts.items()) parts.push_back(count.dump() + " " + name);
  return fmt::format("{}", fmt::join(parts, ", "));
}

void PrintLoadAsText(const RobotLog& log, const nlohmann::ordered_json& report) {
  fmt::print("{} robots at {:g} Hz, {} refused\n", report["robots"].dump(),
             report["rate"].get<double>(), log.refused);
  fmt::print(
      "{} ticks, {:.3f} % answered within one period; {} followed the last plan, {} had none\n\n",
      log.latencies.size(), 100 * report["on_time"].get<double>(),
      log.unanswered - log.without_plan, log.without_plan);
  fmt::print("{:<12}", "microseconds");
  for (const auto& column : report["latency_us"].items()) fmt::print("{:>10}", column.key());
  for (const std::string row : {"latency", "queue", "solve"}) {
    fmt::print("\n{:<12}", row);
    for (const auto& value : report[row + "_us"]) fmt::print("{:>10}", value.dump());
  }
  fmt::print("\n\nstatuses    {}\n", CountsAsText(report["statuses"]));
  fmt::print("reconnects  {}\n", CountsAsText(report["reconnects"]));
  fmt::print(
      "outcome     {} of {} robots that ran past the problem's `steps` stayed in `success`\n",
      log.judged - log.failed, log.judged);
  if (!log.error.empty()) fmt::print("first error {}\n", log.error);
}

}  // namespace

void PrintLoadReport(RobotLog log, int robots, double rate, bool json) {
  std::vector<float> queue_times;
  auto queue_by_second = nlohmann::ordered_json::array();
  for (std::vector<float>& second : log.queue_times) {
    queue_times.insert(queue_times.end(), second.begin(), second.end());
    queue_by_second.push_back(LoadPercentiles(second)["median"]);
  }
  const double ticks = log.latencies.size();
  const nlohmann::ordered_json report = {{"robots", robots},
                                         {"refused", log.refused},
                                         {"rate", rate},
                                         {"ticks", log.latencies.size()},
                                         {"late", log.late},
                                         {"on_time", ticks == 0 ? 0 : 1 - log.late / ticks},
                                         {"unanswered", log.unanswered},
                                         {"without_plan", log.without_plan},
                                         {"latency_us", LoadPercentiles(log.latencies)},
                                         {"queue_us", LoadPercentiles(queue_times)},
                                         {"solve_us", LoadPercentiles(log.solve_times)},
                                         {"median_queue_us_by_second", queue_by_second},
                                         {"statuses", log.statuses},
                                         {"reconnects",
                                          {{"resumed", log.reconnects.resumed},
                                           {"handed_over", log.reconnects.handed_over},
                                           {"reopened", log.reconnects.reopened}}},
                                         {"judged", log.judged},
                                         {"failed", log.failed},
                                         {"error", log.error}};
  if (!json) return PrintLoadAsText(log, report);
  fmt::print("{}\n", report.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

}  // namespace trmpc::cli
