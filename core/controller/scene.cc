#include "core/controller/scene.h"

#include <algorithm>

namespace trmpc {
namespace {

Grid FillGrid(const SceneItem& item, const Program& program, Bindings bindings) {
  Grid grid{item.origin_x, item.origin_y, item.cell_size, item.columns, item.rows};
  std::vector<double> scratch(program.size());
  std::array<double, 2> centre;
  bindings[Input::kCell] = centre.data();
  for (int row = 0; row < item.rows; ++row) {
    for (int column = 0; column < item.columns; ++column) {
      centre = {item.origin_x + (column + 0.5) * item.cell_size,
                item.origin_y + (row + 0.5) * item.cell_size};
      double value = 0;
      program.Run(bindings, scratch, &value);
      grid.cells.push_back(static_cast<float>(value));
    }
  }
  return grid;
}

}  // namespace

Scene::Scene(const CheckedProblem& problem) : problem_(problem) {
  const Graph& graph = problem.problem.graph;
  for (const SceneItem& item : problem.problem.scenario.scene) {
    programs_.emplace_back(graph, item.nodes);
    moves_.push_back(std::ranges::any_of(item.nodes, [&](NodeId id) {
      return (graph[id].reads & SetOf(Input::kState, Input::kClock)) != 0;
    }));
  }
}

Values Scene::At(const Moment& now, Evaluator& evaluator, bool first_tick) const {
  Values values;
  for (size_t i = 0; i < programs_.size(); ++i) {
    if (!first_tick && !moves_[i]) continue;
    const SceneItem& item = problem_.problem.scenario.scene[i];
    const Bindings& bindings = evaluator.Bind(now, {}, 0);
    switch (item.kind) {
      case SceneItem::Kind::kParam:
        values.params[item.name].values = programs_[i].Run(bindings);
        break;
      case SceneItem::Kind::kMap:
        values.maps[item.name] = FillGrid(item, programs_[i], bindings);
        break;
      case SceneItem::Kind::kPath:
        values.paths[item.name] = {programs_[i].Run(bindings), item.closed};
        break;
      case SceneItem::Kind::kReference:
        // Twice the horizon also covers the longest delay.
        for (int step = 0; step <= problem_.shape.horizon * (problem_.shape.has_delays ? 2 : 1);
             ++step) {
          Moment later = now;
          later.ahead = step * problem_.shape.dt;
          std::ranges::copy(programs_[i].Run(evaluator.Bind(later, {}, 0)),
                            std::back_inserter(values.references[item.name].values));
        }
    }
  }
  return values;
}

}  // namespace trmpc
