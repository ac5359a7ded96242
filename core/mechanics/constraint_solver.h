#pragma once

#include "core/mechanics/constraints.h"

namespace trmpc::mechanics {

// The acceleration with mass * a = forces + the constraints' forces. Those are piecewise linear in
// a, so this is Newton's method: take the pieces that hold at the last a, and
// solve. It ends when the pieces stay the same, which makes the answer exact and independent of
// `guess`, or after the mechanism's most iterations. Full steps can go round in a circle, so the
// rare late ones go half the way, and then less and less.
Reals SolveConstraints(const Mechanism& mechanism, const Constraints& constraints,
                       SymmetricMatrix mass, Reals forces, std::span<const Real> guess);

// The force on the second geom of a contact that applies, in the world's axes.
Vec3 ForceOf(const Contact& contact, std::span<const Real> acceleration);

}  // namespace trmpc::mechanics
