#pragma once

#include <string>

namespace trmpc::testing {

// A body that hops on one leg with a ball joint, beside a loose box.
inline constexpr char kHopper[] = R"(
dt 0.02
horizon 12
integrator implicitfast substeps 4
param load = 2
param grip = 0.8
mechanism
  geom floor plane friction grip
  default geom friction 0.3
  body trunk at [0, 0, 0.45] mass load
    joint root free
    geom belly sphere size 0.1
  body leg in trunk
    joint hip ball range [0, 0.8] damping 0.1
    geom shin capsule from [0, 0, 0] to [0, 0, -0.3] size 0.02
  body foot in leg at [0, 0, -0.35]
    joint knee slide range [-0.1, 0.1] stiffness 200 frictionloss 0.5
    geom toe sphere size 0.04
  body crate at [0.17, 0, 0.1] turn [0, 0, 0.3]
    joint loose free
    geom box size [0.1, 0.1, 0.1] density 200
  actuator motor on hip gear [0, 3, 0] range [-1, 1]
  actuator push position on knee kp 300 kv 10 range [-0.1, 0.1] filter 0.02
end
cost tall = (position(trunk)[2] - 0.5)^2 + position(crate)[0]^2 + 1e-3 * dot(qvel, qvel)
)";

inline constexpr char kTwoLinkArm[] = R"(
dt 0.02
horizon 25
integrator implicitfast substeps 2
mechanism
  default joint axis [0, 1, 0] damping 0.2 range [-2.5, 2.5]
  body upper at [0, 0, 1]
    joint shoulder hinge
    geom capsule from [0, 0, 0] to [0.3, 0, 0] size 0.02
  body lower in upper at [0.3, 0, 0]
    joint elbow hinge
    geom forearm capsule from [0, 0, 0] to [0.3, 0, 0] size 0.02
    site hand at [0.3, 0, 0]
  actuator motor on shoulder range [-8, 8]
  actuator motor on elbow range [-4, 4]
end
cost reach = 100 * norm(position(hand) - [0.3, 0, 1.3])^2 + 0.05 * dot(qvel, qvel) + 1e-3 * dot(ctrl, ctrl)
steps 100
success norm(position(hand) - [0.3, 0, 1.3]) < 0.005
)";

// A problem around these parts, with a control that they need not use.
inline std::string Around(const std::string& parts, const std::string& after = "",
                          const std::string& integrator = "implicitfast substeps 5") {
  return "dt 0.01\nhorizon 2\nintegrator " + integrator + "\ncontrol u in [-9, 9]\nmechanism\n" +
         parts + "\nend\n" + after + "\ncost effort = u^2\n";
}

}  // namespace trmpc::testing
