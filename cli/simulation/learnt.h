#pragma once

#include "core/graph/problem.h"
#include "trmpc/client.h"

namespace trmpc::cli {

struct Learnt {
  double value = 0;
  double deviation = 0;
};

// What a reply says of one estimated number.
inline Learnt ReadLearnt(const client::Reply& reply, const Problem& problem,
                         const EstimateDecl& decl) {
  const client::Estimate& estimate = reply.estimates.at(problem.params[decl.param].name);
  return {estimate.values.at(decl.element), estimate.deviations.at(decl.element)};
}

}  // namespace trmpc::cli
