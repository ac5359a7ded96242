#include "cli/simulation/poser.h"

#include <algorithm>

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

Poser::Poser(const Problem& problem)
    : parts_(PartsOf(problem)),
      pose_(problem.graph, PoseNodes(problem.figure)),
      tips_(problem.graph, TipNodes(problem)),
      width_(problem.states.size()),
      trail_points_(std::min(kMostTrailPoints, problem.horizon + 1)) {}

int64_t Poser::numbers() const {
  return pose_.output_count() + int64_t{trail_points_} * tips_.output_count();
}

std::vector<double> Poser::Trails(Evaluate evaluate, std::span<const double> states,
                                  std::span<const double> times) const {
  std::vector<double> points;
  for (int point = 0; point < trail_points_; ++point) {
    const size_t step = point * (times.size() - 1) / (trail_points_ - 1);
    std::ranges::copy(evaluate(tips_, states.subspan(step * width_, width_), times[step]),
                      std::back_inserter(points));
  }
  return points;
}

}  // namespace trmpc::cli
