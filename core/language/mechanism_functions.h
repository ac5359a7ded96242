#pragma once

#include <string>
#include <vector>

#include "core/language/part_names.h"
#include "core/language/syntax.h"
#include "core/language/tensor.h"
#include "core/mechanics/sensors.h"

namespace trmpc {

// The functions that read a mechanism, such as position(hand). Their arguments are names of parts.
class MechanismFunctions {
 public:
  MechanismFunctions(Builder& builder, const PartNames& names, mechanics::Sensors& sensors)
      : builder_(builder),
        names_(names),
        sensors_(sensors),
        mechanism_(sensors.kinematics().mechanism()) {}

  static std::vector<std::string> Names();
  static bool Has(const std::string& name);

  Tensor Call(const Syntax& call);

 private:
  using Parts = std::span<const Syntax>;
  struct Function {
    const char* parameters;
    size_t least_arguments, most_arguments;
    Tensor (MechanismFunctions::*call)(Parts);
  };
  static const std::map<std::string, Function>& Functions();

  Tensor Position(Parts parts);
  Tensor Rotation(Parts parts);
  Tensor Velocity(Parts parts);
  Tensor Spin(Parts parts);
  Tensor Com(Parts parts);
  Tensor ComVelocity(Parts parts);
  Tensor Gap(Parts parts);
  Tensor ContactForce(Parts parts);
  Tensor JointPosition(Parts parts);
  Tensor JointVelocity(Parts parts);
  Tensor ActuatorForce(Parts parts);

  PartNames::Part Find(const Syntax& part, std::initializer_list<PartNames::Kind> kinds) const;
  mechanics::Frame FrameOf(const Syntax& part) const;
  int RootOf(Parts parts) const;
  // A geom, or all of a body's.
  std::vector<bool> GeomsOf(const Syntax& part) const;
  Tensor OfJoint(const Syntax& part, bool velocity);
  // One number is not an array.
  Tensor TensorOf(std::span<const mechanics::Real> values);

  Builder& builder_;
  const PartNames& names_;
  mechanics::Sensors& sensors_;
  const mechanics::Mechanism& mechanism_;
};

}  // namespace trmpc
