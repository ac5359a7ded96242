// Prints a problem file's expression graph as JSON, so that other solvers get the same equations.
// The format is private to this folder: graph.py reads it.
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "core/language/parse.h"

namespace trmpc {
namespace {

using Json = nlohmann::json;

const char* OpName(Op op) {
  // clang-format off
  switch (op) {
    case Op::kConstant: return "constant";
    case Op::kNeg: return "neg";
    case Op::kAbs: return "abs";
    case Op::kSign: return "sign";
    case Op::kFloor: return "floor";
    case Op::kSqrt: return "sqrt";
    case Op::kSin: return "sin";
    case Op::kCos: return "cos";
    case Op::kTan: return "tan";
    case Op::kAsin: return "asin";
    case Op::kAcos: return "acos";
    case Op::kAtan: return "atan";
    case Op::kSinh: return "sinh";
    case Op::kCosh: return "cosh";
    case Op::kTanh: return "tanh";
    case Op::kExp: return "exp";
    case Op::kLog: return "log";
    case Op::kExpm1: return "expm1";
    case Op::kLog1p: return "log1p";
    case Op::kErf: return "erf";
    case Op::kWrap: return "wrap";
    case Op::kNot: return "not";
    case Op::kAdd: return "add";
    case Op::kSub: return "sub";
    case Op::kMul: return "mul";
    case Op::kDiv: return "div";
    case Op::kMod: return "mod";
    case Op::kPow: return "pow";
    case Op::kMin: return "min";
    case Op::kMax: return "max";
    case Op::kAtan2: return "atan2";
    case Op::kHypot: return "hypot";
    case Op::kLess: return "less";
    case Op::kLessEqual: return "less_equal";
    case Op::kEqual: return "equal";
    case Op::kAnd: return "and";
    case Op::kOr: return "or";
    case Op::kSelect: return "select";
    default: return "unsupported";
  }
  // clang-format on
}

const char* InputName(Input input) {
  // clang-format off
  switch (input) {
    case Input::kState: return "state";
    case Input::kControl: return "control";
    case Input::kPreviousControl: return "previous";
    case Input::kClock: return "clock";
    case Input::kValue: return "value";
    case Input::kStepLength: return "step_length";
    default: return "unsupported";
  }
  // clang-format on
}

// JSON has no infinity, so a constant is text.
Json NodeJson(const Node& node) {
  return {node.op == Op::kInput ? InputName(node.input) : OpName(node.op),
          std::vector<NodeId>(node.operands().begin(), node.operands().end()), node.index,
          (std::ostringstream() << std::hexfloat << node.value).str()};
}

Json ProblemJson(const Problem& problem) {
  Json json = {{"dt", problem.dt},
               {"horizon", problem.horizon},
               {"next", problem.next},
               {"values", problem.values},
               {"start", problem.scenario.start},
               {"steps", problem.scenario.steps},
               {"success", problem.scenario.success},
               {"conditions", Json::array()},
               {"scene", Json::array()}};
  for (NodeId id = 0; id < problem.graph.size(); ++id)
    json["nodes"].push_back(NodeJson(problem.graph[id]));
  for (const ControlDecl& control : problem.controls) {
    json["controls"].push_back({{"bounds", {control.lower, control.upper}},
                                {"rates", {control.rate_lower, control.rate_upper}},
                                {"delay", control.delay},
                                {"discrete", !control.levels.empty()}});
  }
  for (const Term& term : problem.terms) {
    json["stage_terms"].push_back(term.stage);
    json["end_terms"].push_back(term.terminal);
  }
  for (const Condition& condition : problem.conditions) {
    json["conditions"].push_back(
        {condition.node, condition.at_start, condition.on_the_way, condition.at_end});
  }
  for (const SceneItem& item : problem.scenario.scene) {
    const auto param = std::ranges::find(problem.params, item.name, &ArrayDecl::name);
    for (size_t i = 0; i < item.nodes.size() && param != problem.params.end(); ++i)
      json["scene"].push_back({param->offset + i, item.nodes[i]});
  }
  return json;
}

}  // namespace
}  // namespace trmpc

int main(int argc, char** argv) {
  std::ifstream file(argc == 2 ? argv[1] : "", std::ios::binary);
  if (!file) {
    std::cerr << "usage: print_graph FILE.mpc\n";
    return 2;
  }
  const auto problem = trmpc::ParseProblem(argv[1], (std::ostringstream() << file.rdbuf()).str());
  if (!problem.ok()) {
    std::cerr << problem.status().message() << '\n';
    return 1;
  }
  std::cout << trmpc::ProblemJson(*problem) << '\n';
}
