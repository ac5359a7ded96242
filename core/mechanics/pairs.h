#pragma once

#include <set>
#include <utility>
#include <vector>

#include "core/mechanics/mechanism.h"

namespace trmpc::mechanics {

// With the surface that the two geoms make together.
Pair PairOf(const Mechanism& mechanism, int one, int two);

// The pairs whose masks agree, that can move against each other, and that are not of a parent and
// its child, unless `with_parents`. `excluded` holds pairs of bodies, the earlier first.
std::vector<std::pair<int, int>> FindPairs(const Mechanism& mechanism,
                                           const std::set<std::pair<int, int>>& excluded,
                                           bool with_parents);

}  // namespace trmpc::mechanics
