#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/graph/integrator.h"
#include "core/graph/problem.h"
#include "core/mechanics/geometry.h"

// What a mechanism is made of. Meanings and defaults are those of MuJoCo's model, and
// docs/mechanisms.md lists them. Every Real may depend on live values.
namespace trmpc::mechanics {

inline constexpr int kWorld = -1;

struct Range {
  Real lower = -INFINITY;
  Real upper = INFINITY;

  bool binds() const { return !lower.Is(-INFINITY) || !upper.Is(INFINITY); }
  Real Clamped(Real value) const { return Clamp(value, lower, upper); }
};

// How a soft constraint pulls back, and how its strength grows with its violation.
struct Softness {
  std::array<Real, 2> solref = {0.02, 1};
  std::array<Real, 5> solimp = {0.9, 0.95, 0.001, 0.5, 2};
};

struct Pose {
  Vec3 position;
  Quaternion turn = {1, 0, 0, 0};
};

struct Body {
  std::string name;
  int parent = kWorld;  // An earlier body
  Pose pose;
  Real mass;
  Vec3 com;
  Mat3 inertia;  // About `com`, in axes turned by `inertia_turn`
  Quaternion inertia_turn = {1, 0, 0, 0};
  Real gravcomp;
  Vec3 force;  // From outside, in the world's axes, at `com`
  Vec3 torque;
  std::optional<Real> invweight;  // Replaces the inverse mass that scales its contacts.
};

// What joints and tendons have in common.
struct Passive {
  Real stiffness;
  Real damping;
  Real armature;
  Range range;
  Real margin;
  Softness limit;
  Real frictionloss;
  Softness friction;
  Range force;  // Of all its actuators together
  std::optional<Real> invweight;
};

struct Joint {
  enum class Kind { kFree, kBall, kSlide, kHinge };
  std::string name;
  Kind kind = Kind::kHinge;
  int body = 0;  // Joints stand in the order of their bodies.
  Vec3 anchor;
  Vec3 axis = {0, 0, 1};
  Real ref;   // Its coordinate where the body has its own pose
  Real rest;  // And where its spring is at rest
  Passive passive;
  int first_position = 0;
  int first_dof = 0;

  bool is_scalar() const { return kind == Kind::kSlide || kind == Kind::kHinge; }
  int positions() const { return is_scalar() ? 1 : dofs() + 1; }
  int dofs() const { return is_scalar() ? 1 : kind == Kind::kBall ? 3 : 6; }
  // Of a ball or a free joint
  int first_of_quaternion() const { return first_position + positions() - 4; }
  int first_of_spin() const { return first_dof + dofs() - 3; }
};

struct Site {
  std::string name;
  int body = kWorld;
  Pose pose;
};

struct Surface {
  int condim = 3;
  std::array<Real, 5> friction = {1, 1, 0.005, 0.0001, 0.0001};  // Slide twice, spin, roll twice
  Softness softness;
  Real margin;
};

struct Geom {
  std::string name;
  GeomKind kind = GeomKind::kSphere;
  int body = kWorld;
  Pose pose;
  Vec3 size;
  Surface surface;
  int priority = 0;
  uint32_t contype = 1;
  uint32_t conaffinity = 1;
  TableDecl map;  // A terrain's heights
  std::optional<Real> height_outside;
};

// Two geoms that can touch. The first has the lower kind.
struct Pair {
  int first = 0;
  int second = 0;
  Surface surface;
};

// A weighted sum of joints, or the length of straight lines through sites.
struct Tendon {
  std::string name;
  std::vector<int> joints;
  Reals weights;
  std::vector<int> sites;
  std::optional<Range> rest;  // By default, its length where the joints rest
  Passive passive;
};

// A joint, a tendon or a site, as what an actuator or a coupling acts on.
struct Target {
  enum class Kind { kJoint, kTendon, kSite };
  Kind kind = Kind::kJoint;
  int index = 0;
};

// `first` follows a polynomial of `second`, each counted from its reference.
struct Coupling {
  Target first;
  std::optional<Target> second;
  std::array<Real, 5> polynomial = {0, 1, 0, 0, 0};
  Softness softness;
};

struct Actuator {
  enum class Lag { kNone, kIntegrator, kFilter, kExactFilter };
  std::string name;
  Target target;
  std::array<Real, 6> gear = {1};
  Real input;
  Vec3 gain = {1};  // Factors of 1, the length and the velocity
  Vec3 bias;
  Range force;
  Lag lag = Lag::kNone;
  Real time_constant = 1;
  Range activation;
  bool early = false;  // The force comes from the next activation.
  int act = -1;        // Its place among the activations
};

struct Mechanism {
  Graph* graph = nullptr;
  std::function<void()> check_size;  // Called often while the graph grows; it may throw.

  Integrator integrator = Integrator::kImplicitFast;
  double timestep = 0;  // Of one substep
  Vec3 gravity = {0, 0, -9.81};
  Real density;
  Real viscosity;
  Vec3 wind;
  Real impratio = 1;
  int iterations = 24;
  bool implicit_damping = true;  // Under kEuler
  bool safe_solref = true;       // No time constant is below two substeps.

  std::vector<Body> bodies;
  std::vector<Joint> joints;
  std::vector<Geom> geoms;
  std::vector<Site> sites;
  std::vector<Pair> pairs;
  std::vector<Tendon> tendons;
  std::vector<Coupling> couplings;
  std::vector<Actuator> actuators;
  int positions = 0;
  int dofs = 0;
  int activations = 0;

  bool has_fluid() const { return !density.IsZero() || !viscosity.IsZero(); }
};

struct State {
  Reals qpos;
  Reals qvel;
  Reals act;
};

}  // namespace trmpc::mechanics
