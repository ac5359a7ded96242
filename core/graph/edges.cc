#include "core/graph/edges.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <unordered_set>

#include "core/graph/derivative.h"
#include "core/graph/expr.h"
#include "core/graph/simplify.h"
#include "core/graph/violation.h"

namespace trmpc {
namespace {

bool Varies(Expr e) { return ((*e.graph)[e.id].reads & kSampleInputs) != 0; }
Expr Not(Expr condition) { return condition.Apply(Op::kNot); }

// Writes an expression as the greatest of several that have fewer kinks.
class Splitter {
 public:
  using Pieces = std::vector<Expr>;

  // With `cuts`, a short norm also gives its components, which lie below it. They hold a step
  // where the norm has no slope, as at the tip of a friction cone.
  explicit Splitter(bool cuts) : cuts_(cuts) {}

  Pieces Split(Expr e, bool positive = true, int depth = 0) {
    constexpr int kDeepest = 300, kMostPieces = 256, kMostMade = 20'000;
    const std::pair key(e.id, positive);
    if (const auto found = known_.find(key); found != known_.end()) return found->second;
    Pieces pieces = Varies(e) && depth < kDeepest && made_ < kMostMade
                        ? SplitNode(e, positive, depth + 1)
                        : Pieces();
    std::erase_if(pieces, [](Expr piece) { return piece.graph->IsConstant(piece.id, -INFINITY); });
    if (pieces.size() < 2 || pieces.size() > kMostPieces) pieces = {positive ? e : -e};
    if (pieces.size() > 1 && (*e.graph)[e.id].op != Op::kMax && (*e.graph)[e.id].op != Op::kMin)
      made_ += pieces.size();
    return known_[key] = pieces;
  }

 private:
  static Pieces Joined(Pieces a, const Pieces& b) {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }

  Pieces SplitNode(Expr e, bool positive, int depth) {
    const Node node = (*e.graph)[e.id];
    const auto arg = [&](int i) { return Expr{e.graph, node.args[i]}; };
    const auto split = [&](int i, bool sign) { return Split(arg(i), sign, depth); };
    const auto both = [&](int i, bool first, int j, bool second) {
      Pieces former = split(i, first);
      return std::pair(std::move(former), split(j, second));
    };
    Pieces pieces;
    switch (node.op) {
      case Op::kNeg:
        return split(0, !positive);
      case Op::kAbs:
      case Op::kMax:
      case Op::kMin: {
        if (positive == (node.op == Op::kMin)) return {};
        const auto [a, b] =
            node.op == Op::kAbs ? both(0, true, 0, false) : both(0, positive, 1, positive);
        return Joined(a, b);
      }
      case Op::kAdd:
      case Op::kSub: {
        constexpr size_t kMostCombinations = 16;
        const auto [as, bs] = both(0, positive, 1, positive == (node.op == Op::kAdd));
        const size_t count = as.size() * bs.size();
        if (count == 1 || count > std::max({kMostCombinations, as.size(), bs.size()})) return {};
        for (const Expr a : as) {
          for (const Expr b : bs) pieces.push_back(a + b);
        }
        return pieces;
      }
      case Op::kMul: {
        const int varying = Varies(arg(0)) ? 0 : 1;
        const Expr factor = arg(1 - varying);
        if (Varies(factor)) return {};
        const bool negative = e.graph->ConstantValue(factor.id).value_or(1) < 0;
        const Expr size = negative ? -factor : factor;
        pieces = split(varying, positive != negative);
        if (pieces.size() == 1) return {};
        for (Expr& piece : pieces) piece = Where(0 < size, size * piece, positive ? e : -e);
        return pieces;
      }
      case Op::kSelect: {
        if (Varies(arg(0))) return {};
        const Expr absent = e.Like(-INFINITY);
        auto [taken, other] = both(1, positive, 2, positive);
        for (Expr& piece : taken) piece = Where(arg(0), piece, absent);
        for (Expr& piece : other) piece = Where(arg(0), absent, piece);
        return Joined(taken, other);
      }
      default:
        return cuts_ && positive ? WithCuts(e) : pieces;
    }
  }

  static Pieces WithCuts(Expr norm) {
    constexpr size_t kMostComponents = 3;
    constexpr double kInside = 0.9;  // So that no cut touches the norm but at its tip
    const Graph& graph = *norm.graph;
    std::vector<NodeId> components, sums;
    const Node root = graph[norm.id];
    if (root.op == Op::kHypot) components = {root.args[0], root.args[1]};
    if (root.op == Op::kSqrt) sums = {root.args[0]};
    for (size_t i = 0; i < sums.size(); ++i) {
      const Node& part = graph[sums[i]];
      if (part.op == Op::kAdd && sums.size() + 2 < 2 * kMostComponents) {
        sums.insert(sums.end(), {part.args[0], part.args[1]});
      } else if (part.op == Op::kMul && part.args[0] == part.args[1]) {
        components.push_back(part.args[0]);
      } else {
        return {};
      }
    }
    Pieces pieces = {norm};
    for (const NodeId id : components) {
      const Expr cut = kInside * Expr{norm.graph, id};
      pieces.insert(pieces.end(), {cut, -cut});
    }
    return pieces;
  }

  bool cuts_;
  size_t made_ = 0;  // Pieces that have been built anew, which bounds the graph's growth
  std::map<std::pair<NodeId, bool>, Pieces> known_;
};

class ConditionReader {
 public:
  ConditionReader(Graph& graph, NodeId condition)
      : graph_(graph), root_(condition), sloped_(SlopedNodes(graph, {&condition, 1}, kMoved)) {
    for (const NodeId part : LogicalParts(graph, condition))
      excess_[part] = {ExcessOf(part, false), ExcessOf(part, true)};
  }

  ConditionEdges Read(int most) {
    const Expr always = At(graph_.Constant(1));
    std::vector<Demand> pending = {{root_, true, always}};
    for (int visits = 0; !pending.empty(); ++visits) {
      if (edges_.size() > most || visits > 8 * most)
        return {{{excess_.at(root_)[true].id, always.id}}, graph_.Constant(0)};
      const Demand demand = pending.back();
      pending.pop_back();
      Visit(demand, pending);
    }
    return {edges_, blind_.id};
  }

 private:
  static constexpr InputSet kMoved = SetOf(Input::kState, Input::kControl, Input::kPreviousControl);
  static constexpr double kOutOfReach = 1e30;

  // Where `applies` holds, `node` must be `wanted`.
  struct Demand {
    NodeId node;
    bool wanted;
    Expr applies;
  };

  Expr At(NodeId id) const { return {&graph_, id}; }

  // What must be at most 0, or 0, for a comparison to be `wanted`; no node if it has no slope.
  Expr Difference(const Node& node, bool wanted) const {
    const bool compares =
        node.op == Op::kLess || node.op == Op::kLessEqual || (node.op == Op::kEqual && wanted);
    if (!compares || !(sloped_.contains(node.args[0]) || sloped_.contains(node.args[1]))) return {};
    return At(node.args[wanted ? 0 : 1]) - At(node.args[wanted ? 1 : 0]);
  }

  // Below 0 where the node is `wanted`, by the room that is left.
  Expr ExcessOf(NodeId id, bool wanted) const {
    const Node node = graph_[id];
    const auto of = [&](int i) { return excess_.at(node.args[i])[wanted]; };
    if (node.op == Op::kNot) return excess_.at(node.args[0])[!wanted];
    if (node.op == Op::kSelect) return Where(At(node.args[0]), of(1), of(2));
    if (node.op == Op::kAnd || node.op == Op::kOr)
      return wanted == (node.op == Op::kAnd) ? Max(of(0), of(1)) : Min(of(0), of(1));
    const Expr difference = Difference(node, wanted);
    if (difference.id != kNoNode)
      return node.op == Op::kEqual ? difference.Apply(Op::kAbs) : difference;
    const double if_true = wanted ? -kOutOfReach : kOutOfReach;
    const Expr then = At(id).Like(if_true);
    return Where(At(id), then, At(id).Like(-if_true));
  }

  void Visit(const Demand& demand, std::vector<Demand>& pending) {
    const auto [id, wanted, applies] = demand;
    const Node node = graph_[id];
    const auto either = [&](Expr former, NodeId a, NodeId b) {
      pending.insert(pending.end(), {{b, demand.wanted, demand.applies & Not(former)},
                                     {a, demand.wanted, demand.applies & former}});
    };
    const NodeId a = node.args[0], b = node.args[1], c = node.args[2];
    if (node.op == Op::kNot) return pending.push_back({a, !wanted, applies});
    if (node.op == Op::kSelect) return either(At(a), b, c);
    if (node.op == (wanted ? Op::kOr : Op::kAnd))
      return either(excess_.at(a)[wanted] <= excess_.at(b)[wanted], a, b);
    if (node.op == Op::kAnd || node.op == Op::kOr) {
      pending.insert(pending.end(), {{b, wanted, applies}, {a, wanted, applies}});
      return;
    }
    const Expr difference = Difference(node, wanted);
    if (difference.id == kNoNode) {
      const Expr violation = At(Violation(graph_, wanted ? id : Not(At(id)).id));
      blind_ = blind_ + Where(applies, violation, violation.Like(0));
    } else if (node.op == Op::kEqual) {
      edges_.push_back({difference.id, applies.id, true});
    } else {
      for (const Expr piece : splitter_.Split(difference)) edges_.push_back({piece.id, applies.id});
    }
  }

  Graph& graph_;
  NodeId root_;
  std::unordered_set<NodeId> sloped_;
  std::map<NodeId, std::array<Expr, 2>> excess_;  // To be false, and to be true
  Splitter splitter_{true};
  std::vector<Edge> edges_;
  Expr blind_{&graph_, graph_.Constant(0)};
};

// `weight` times max(excess, 0), of which the slope is counted where `taken` holds. Only the
// greatest piece may be past its edge: the others would count twice.
void AddHinge(Expr excess, Expr weight, Expr taken, Splitter& splitter, std::vector<Edge>& edges) {
  const Splitter::Pieces pieces = splitter.Split(excess);
  Expr greatest = pieces[0];
  for (const Expr piece : pieces) greatest = Max(greatest, piece);
  for (const Expr piece : pieces) {
    const Expr leads = pieces.size() == 1 ? piece.Like(1) : greatest <= piece;
    const Expr lower = Where(taken & leads, -weight, weight.Like(0));
    const Expr inside = piece <= 0;
    const Expr applies = (0 < weight) & leads.Apply(Op::kOr, inside);
    edges.push_back({piece.id, applies.id, false, lower.id, (lower + weight).id});
  }
}

}  // namespace

ConditionEdges EdgesOfCondition(Graph& graph, NodeId condition, int most) {
  return ConditionReader(graph, condition).Read(most);
}

Kinks KinksOfCost(Graph& graph, NodeId cost, int most) {
  // With 0.5 the model would lie above the length everywhere, and be slow to let it grow.
  constexpr double kTipShare = 0.2;
  const Expr zero{&graph, graph.Constant(0)};
  std::map<NodeId, Expr> weights = {{cost, zero.Like(1)}};  // The cost's slope by each node
  const auto pass = [&](Expr to, Expr weight) {
    if (!Varies(to)) return;
    const auto [place, added] = weights.emplace(to.id, weight);
    if (!added) place->second = place->second + weight;
  };
  Splitter splitter(false);
  std::vector<Edge> edges;
  Expr tips = zero;
  while (!weights.empty() && edges.size() < most) {
    const auto [id, weight] = *weights.rbegin();
    weights.erase(id);
    const Node node = graph[id];
    const Expr a{&graph, node.args[0]}, b{&graph, node.args[1]}, c{&graph, node.args[2]};
    const auto choose = [&, weight = weight](Expr former, Expr first, Expr second) {
      pass(first, Where(former, weight, zero));
      pass(second, Where(former, zero, weight));
    };
    if (node.op == Op::kAdd || node.op == Op::kSub) {
      pass(a, weight);
      pass(b, node.op == Op::kAdd ? weight : -weight);
    } else if (node.op == Op::kNeg) {
      pass(a, -weight);
    } else if (node.op == Op::kMul && Varies(a) != Varies(b)) {
      pass(Varies(a) ? a : b, weight * (Varies(a) ? b : a));
    } else if (node.op == Op::kDiv && !Varies(b)) {
      pass(a, weight / b);
    } else if (node.op == Op::kSelect) {
      choose(a, b, c);
    } else if (node.op == Op::kHypot || (node.op == Op::kSqrt && IsSumOfSquares(graph, a.id))) {
      const Expr length{&graph, id}, held = length.Apply(Op::kHold), change = length - held;
      tips = tips + Where(0 < weight * held, kTipShare * weight / held * (change * change), zero);
    } else if (node.op == Op::kAbs) {
      const Expr counted = weight * a.Apply(Op::kSign);
      const NodeId convex = (0 < weight).id, lower = (-weight - counted).id;
      edges.push_back({a.id, convex, false, lower, (weight - counted).id});
    } else if (node.op == Op::kMax || node.op == Op::kMin) {
      const bool is_max = node.op == Op::kMax;
      const Expr former = is_max ? b < a : a < b, rise = is_max ? a - b : b - a;
      const Expr convexity = is_max ? weight : -weight;
      if (Varies(a)) {
        AddHinge(rise, convexity, former, splitter, edges);
      } else {
        AddHinge(-rise, convexity, Not(former), splitter, edges);
      }
      // A plain hinge has been split for the kinks inside it.
      if (!is_max || (Varies(a) && Varies(b))) choose(former, a, b);
    }
  }
  std::erase_if(edges, [&](const Edge& edge) { return graph.IsConstant(edge.applies, 0); });
  return {edges, tips.id};
}

}  // namespace trmpc
