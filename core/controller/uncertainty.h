#pragma once

#include "core/controller/checked_problem.h"

namespace trmpc {

// The problem as the estimator sees it. Refuses a range at whose ends it makes no sense, such as
// one with a negative mass or a delay beyond the horizon.
absl::StatusOr<estimation::System> DescribeUncertainty(const CheckedProblem& problem);

}  // namespace trmpc
