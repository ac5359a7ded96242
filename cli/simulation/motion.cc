#include "cli/simulation/motion.h"

#include <absl/strings/escaping.h>

#include <algorithm>
#include <cmath>

namespace trmpc::cli {
namespace {

constexpr int kMostTrailPoints = 13;
constexpr size_t kMostTrails = 12;

const char* KindName(GeomKind kind) {
  switch (kind) {
    case GeomKind::kPlane:
      return "plane";
    case GeomKind::kTerrain:
      return "terrain";
    case GeomKind::kSphere:
      return "sphere";
    case GeomKind::kCapsule:
      return "capsule";
    case GeomKind::kCylinder:
      return "cylinder";
    case GeomKind::kBox:
      break;
  }
  return "box";
}

Json PartsOf(const Problem& problem) {
  Json bodies = Json::array(), geoms = Json::array();
  for (const Figure::Body& body : problem.figure.bodies) {
    bodies.push_back({{"name", body.name}, {"parent", body.parent}});
  }
  for (const Figure::Geom& geom : problem.figure.geoms) {
    geoms.push_back({{"name", geom.name}, {"kind", KindName(geom.kind)}, {"body", geom.body}});
    if (geom.map >= 0) geoms.back()["map"] = problem.maps[geom.map].name;
  }
  return {{"bodies", bodies}, {"geoms", geoms}};
}

std::vector<NodeId> PoseNodes(const trmpc::Figure& figure) {
  std::vector<NodeId> nodes;
  const auto add = [&](const auto& more) { nodes.insert(nodes.end(), more.begin(), more.end()); };
  for (const Figure::Body& body : figure.bodies) add(body.position);
  for (const Figure::Geom& geom : figure.geoms) {
    add(geom.size);
    add(geom.position);
    add(geom.rotation);
  }
  return nodes;
}

// The points whose future is drawn: of those that can move, each tree's root and its ends. An end
// is its body's last geom, if there is one, since that is likely to be the foot or the tool.
std::vector<NodeId> TipNodes(const Problem& problem) {
  const trmpc::Figure& figure = problem.figure;
  std::vector<NodeId> nodes;
  for (int i = 0; i < std::ssize(figure.bodies) && nodes.size() < 3 * kMostTrails; ++i) {
    const bool is_end = std::ranges::count(figure.bodies, i, &Figure::Body::parent) == 0;
    if (!is_end && figure.bodies[i].parent >= 0) continue;
    std::array<NodeId, 3> tip = figure.bodies[i].position;
    for (const Figure::Geom& geom : figure.geoms) {
      if (is_end && geom.body == i) tip = geom.position;
    }
    const auto is_state = [&](NodeId id) { return problem.graph[id].Is(Input::kState); };
    if (std::ranges::any_of(problem.graph.Reachable(tip), is_state)) {
      nodes.insert(nodes.end(), tip.begin(), tip.end());
    }
  }
  return nodes;
}

}  // namespace

Motion::Motion(const Problem& problem)
    : parts_(PartsOf(problem)),
      pose_(problem.graph, PoseNodes(problem.figure)),
      tips_(problem.graph, TipNodes(problem)),
      trail_points_(std::min(kMostTrailPoints, problem.horizon + 1)) {}

int64_t Motion::numbers_per_tick() const {
  return pose_.output_count() + int64_t{trail_points_} * tips_.output_count();
}

void Motion::AddTick(Plant& plant, const client::Plan& plan) {
  const auto add = [&](const Program& program, std::span<const double> state, double time) {
    std::ranges::copy(plant.Evaluate(program, state, time), std::back_inserter(rows_));
  };
  add(pose_, plant.state(), plant.time());
  const size_t steps = plan.state_times.size(), width = plant.state().size();
  for (int point = 0; point < trail_points_; ++point) {
    if (steps == 0 || plan.states.size() != steps * width) {
      add(tips_, plant.state(), plant.time());
      continue;
    }
    const size_t step = point * (steps - 1) / (trail_points_ - 1);
    add(tips_, std::span(plan.states).subspan(step * width, width), plan.state_times[step]);
  }
}

// Only the columns that change are kept for each tick. As differences from the first row, they fit
// float32 also far from the origin.
Json Motion::ToJson() const {
  const size_t width = numbers_per_tick();
  std::vector<double> first(width);
  std::vector<size_t> changing;
  for (size_t column = 0; column < width && !rows_.empty(); ++column) {
    first[column] = std::isfinite(rows_[column]) ? rows_[column] : 0;
    size_t i = column;
    while (i < rows_.size() && rows_[i] == first[column]) i += width;
    if (i < rows_.size()) changing.push_back(column);
  }
  std::vector<float> changes;
  for (size_t row = 0; row < rows_.size(); row += width) {
    for (const size_t column : changing) {
      changes.push_back(static_cast<float>(rows_[row + column] - first[column]));
    }
  }
  const std::string bytes(reinterpret_cast<const char*>(changes.data()),
                          changes.size() * sizeof(float));
  return {{"parts", parts_},
          {"trails", tips_.output_count() / 3},
          {"first", first},
          {"changing", changing},
          {"changes", absl::Base64Escape(bytes)}};
}

}  // namespace trmpc::cli
