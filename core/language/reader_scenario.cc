// Statements that only the simulator reads.
#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/graph/rewrite.h"
#include "core/language/reader.h"

namespace trmpc {
namespace {

constexpr InputSet kRunInputs = SetOf(Input::kValue, Input::kDraw);
constexpr InputSet kSceneInputs = kRunInputs | SetOf(Input::kState, Input::kClock);

}  // namespace

void Reader::ReadStart() {
  // A state on the right stands for its start value so far.
  std::vector<NodeId> earlier = usual_starts_;
  for (size_t i = 0; i < earlier.size(); ++i) {
    if (starts_[i].node != kNoNode) earlier[i] = starts_[i].node;
  }
  const std::vector<int> states =
      ReadAssignment(Input::kState, kRunInputs | SetOf(Input::kState), starts_);
  std::vector<NodeId> values;
  for (const int state : states) values.push_back(starts_[state].node);
  builder_.Charge(earlier.size() + problem_.graph.Reachable(values).size());
  values = Substitute(problem_.graph, values, Input::kState, earlier);
  for (size_t i = 0; i < states.size(); ++i) starts_[states[i]].node = values[i];
}

void Reader::ReadSteps() {
  RequireFirst("steps", keyword_.span);
  tokens_.Accept("=");
  problem_.scenario.steps = ReadCount("steps", kMaxSimulationSteps);
}

void Reader::ReadSuccess() {
  RequireFirst("success", keyword_.span);
  const Tensor condition = ReadOperand(kPlanInputs | kRunInputs, "success").value;
  problem_.scenario.success = builder_.Reduce(condition, Op::kAnd, 1).id;
}

void Reader::ReadScene() {
  const Token& name = tokens_.ExpectName("the name of a param, reference, map or path");
  RequireFirst("scene " + name.text, name.span);
  const Symbol* symbol = scope_.Find(name.text);
  const std::string keyword = symbol == nullptr ? "" : symbol->keyword;
  SceneItem item{.name = name.text};
  if (keyword == "map") {
    ReadSceneMap(item);
  } else if (keyword == "path") {
    item.kind = SceneItem::Kind::kPath;
    item.closed = tokens_.Accept("closed");
    tokens_.Expect("=");
    const Tensor points = ReadOperand(kRunInputs, "a scene's path").value.AsFixed("a scene's path");
    if (points.rank() != 2 || points.shape[0] < 1 || points.shape[1] != 2) {
      Fail({}, "a path is a list of [x, y] points, not {}", DescribeShape(points.shape));
    }
    item.nodes = points.nodes;
  } else if (keyword == "param" || keyword == "reference") {
    item.kind = keyword == "param" ? SceneItem::Kind::kParam : SceneItem::Kind::kReference;
    tokens_.Expect("=");
    const Tensor value = ReadOperand(kSceneInputs, "a scene").value;
    Shape shape = symbol->value.shape;
    if (!symbol->value.present.empty() && value.rank() == shape.size())
      shape[0] = std::min(shape[0], value.shape[0]);
    item.nodes = builder_.BroadcastTo(value, shape).nodes;
  } else {
    Fail(name.span,
         "'scene' sets a param, reference, map or path that is declared above; '{}' is none",
         name.text);
  }
  problem_.scenario.scene.push_back(std::move(item));
}

// scene name(x, y) in [x0, x1], [y0, y1] cell size = value
void Reader::ReadSceneMap(SceneItem& item) {
  item.kind = SceneItem::Kind::kMap;
  if (!tokens_.Accept("(")) {
    Fail(tokens_.Peek().span,
         "a map's scene reads 'scene {}(x, y) in [0, 10], [0, 5] cell 0.1 = ...'", item.name);
  }
  Expander::Locals coordinates;
  for (const char* after : {",", ")"}) {
    const NodeId leaf = problem_.graph.Leaf(Input::kCell, coordinates.size());
    coordinates.emplace_back(tokens_.ExpectName("the name of a coordinate").text,
                             Tensor::Scalar(leaf));
    tokens_.Expect(after);
  }
  std::vector<double> ends;
  for (const char* before : {"in", ","}) {
    tokens_.Expect(before);
    const auto [from, to] = ReadInterval("a map's extent");
    ends.push_back(builder_.ConstantOf(from, "a map's extent"));
    ends.push_back(builder_.ConstantOf(to, "a map's extent"));
  }
  tokens_.Expect("cell");
  item.cell_size = ReadConstant("the cell size");
  const double columns = std::round((ends[1] - ends[0]) / item.cell_size);
  const double rows = std::round((ends[3] - ends[2]) / item.cell_size);
  if (!(item.cell_size > 0 && columns >= 1 && rows >= 1)) {
    Fail(
        {},
        "the map has no cells; each extent must rise by at least the cell size, which is positive");
  }
  if (columns * rows > kMaxMapCells) FailLimit({}, "a map may have at most {} cells", kMaxMapCells);
  item.origin_x = ends[0];
  item.origin_y = ends[2];
  item.columns = static_cast<int>(columns);
  item.rows = static_cast<int>(rows);
  tokens_.Expect("=");
  item.nodes = {
      ReadOperand(kRunInputs | SetOf(Input::kCell), "a scene's map", std::move(coordinates))
          .value.AsScalar("a cell's value")};
}

}  // namespace trmpc
