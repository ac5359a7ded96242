#pragma once

#include <memory>
#include <vector>

#include "core/mechanics/step.h"

namespace trmpc::mechanics {

// What costs and constraints read of a mechanism at one state, in the world's axes.
class Sensors {
 public:
  Sensors(const ReferencePose& reference, State state);

  const Kinematics& kinematics() const { return kinematics_; }

  // Of a body with all that hangs on it; for kWorld, of all that can move.
  Real MassOf(int root) const;
  Vec3 CentreOfMass(int root) const;
  Vec3 CentreVelocity(int root) const;

  // Between the surfaces of a Pair's geoms; below 0 where they overlap.
  Real Gap(int first, int second) const;
  // On the geoms marked in `on`, from those marked in `from`.
  Vec3 ContactForce(const std::vector<bool>& on, const std::vector<bool>& from);
  Real ActuatorForce(int actuator);

  Figure Draw(const Problem& problem) const;

 private:
  std::vector<int> BodiesUnder(int root) const;
  Vec3 MeanByMass(int root, const std::function<Vec3(const Frame&)>& of_centre) const;

  const ReferencePose& reference_;
  const Mechanism& mechanism_;
  State state_;
  Kinematics kinematics_;
  // Made when first needed
  std::unique_ptr<Dynamics> dynamics_;
  Reals actuator_forces_;
};

}  // namespace trmpc::mechanics
