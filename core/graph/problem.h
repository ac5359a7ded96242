#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "core/graph/graph.h"
#include "trmpc/options.h"

namespace trmpc {

// Limits read only live values.
struct ControlDecl {
  std::string name;
  NodeId lower = kNoNode;
  NodeId upper = kNoNode;
  NodeId rate_lower = kNoNode;
  NodeId rate_upper = kNoNode;
  NodeId delay = kNoNode;
  NodeId fallback = kNoNode;   // NaN when the problem gives none
  std::vector<NodeId> levels;  // The only values that it may take, if it is discrete
};

// A param, whose elements start at kValue input `offset`, or a reference, likewise in kReference.
struct ArrayDecl {
  std::string name;
  std::vector<int64_t> shape;
  int offset = 0;
  int size = 0;
  int row_count_slot = -1;  // The value that holds how many rows there are, if that varies
};

// One element of a param that is learnt.
struct EstimateDecl {
  int param = 0;    // Among Problem::params
  int element = 0;  // Within that param
  int slot = 0;     // Among the kValue inputs
  double lower = 0;
  double upper = 0;
  double drift = 0;  // The deviation of its change in a second
  std::string name;
};

// A map or a path: one table, and values from `offset` on that describe it.
struct TableDecl {
  std::string name;
  int table = 0;
  int offset = 0;
};
inline constexpr int kValueTable = 0;  // All kValue inputs, for indices that are computed.
enum MapSlot { kMapOriginX, kMapOriginY, kMapCellsPerUnit, kMapColumns, kMapRows, kMapSlots };
enum PathSlot { kPathLength, kPathPeriod, kPathInversePeriod, kPathSlots };

// Remembers something of the point (x, y) from step to step, in kTracker inputs from `first_slot`
// on. On a path that keeps the point on the right branch where the path crosses itself. For
// `highest` it is where the point was on the map, as a column and a row.
struct Tracker {
  int path = -1;
  int map = -1;
  NodeId x = kNoNode;
  NodeId y = kNoNode;
  int first_slot = 0;
  std::vector<NodeId> next;  // One a slot

  bool on_path() const { return path >= 0; }
};
enum PathTrackerSlot {
  kTrackerArc,    // The foot's arc length, with its laps
  kTrackerFootX,  // The foot is the path's nearest point.
  kTrackerFootY,
  kTrackerX,
  kTrackerY,
  kTrackerLag,  // How far progress is behind the foot
};

// A cost term, or the amount by which a `require` is broken, at steps 0..H-1 and at step H.
struct Term {
  std::string name;
  NodeId stage = kNoNode;
  NodeId terminal = kNoNode;
};

// A `require` as it was written: the node that must be true, and at which steps.
struct Condition {
  std::string name;
  NodeId node = kNoNode;
  bool at_start = false;    // Step 0
  bool on_the_way = false;  // Steps 1 to H-1
  bool at_end = false;      // Step H, with the last control held
};

// A `scene` statement: what the simulator sends for a param, a reference, a map or a path.
struct SceneItem {
  enum class Kind { kParam, kReference, kMap, kPath };
  Kind kind = Kind::kParam;
  std::string name;
  std::vector<NodeId> nodes;
  bool closed = false;  // A path's
  double origin_x = 0;  // A map's
  double origin_y = 0;
  double cell_size = 0;
  int columns = 0;
  int rows = 0;
};

// What only `simulate` reads.
struct Scenario {
  enum class Draw { kUniform, kNormal };
  std::vector<Draw> draws;    // One for each kDraw input; fixed for a run
  std::vector<NodeId> start;  // One a state
  std::vector<SceneItem> scene;
  int steps = 0;
  NodeId success = kNoNode;
};

// Where a statement stands, for faults that show only when its values are used.
struct SourcePlace {
  std::string subject;   // As the message about it begins: "option samples" or "control u"
  std::string position;  // "file:line:column"
  std::string excerpt;   // The line, with a mark under the value
};

// What live values must meet, such as a mass that is not negative.
struct ValueRule {
  NodeId holds = kNoNode;
  std::string complaint;
};

enum class GeomKind { kPlane, kTerrain, kSphere, kCapsule, kCylinder, kBox };

// What a picture of a mechanism shows, in the world's frame. Nodes read the state and live values.
struct Figure {
  struct Body {
    std::string name;
    int parent = -1;  // -1 is the world.
    std::array<NodeId, 3> position;
  };
  struct Geom {
    std::string name;
    GeomKind kind = GeomKind::kSphere;
    int body = -1;
    std::array<NodeId, 3> size;  // A radius and half a length along z, or a box's half lengths
    std::array<NodeId, 3> position;
    std::array<NodeId, 9> rotation;  // Row by row
    int map = -1;                    // A terrain's, among Problem::maps
  };
  std::vector<Body> bodies;
  std::vector<Geom> geoms;
};

// A checked problem, with arrays expanded to scalars and the integrator applied.
struct Problem {
  std::string name;
  Graph graph;
  double dt = 0;
  int horizon = 0;
  int substeps = 1;

  std::vector<std::string> states;
  std::vector<NodeId> next;  // Each state, kStepLength seconds later
  bool continuous = false;   // Some state has a `der`, or is a mechanism's.
  bool has_contacts = false;
  std::vector<bool> of_mechanism;  // For each state
  std::vector<int> quaternions;    // The first state of each of the mechanism's
  std::vector<int> hinges;         // The states that are their angles
  Figure figure;
  std::vector<ControlDecl> controls;
  std::vector<Term> terms;
  std::vector<Condition> conditions;
  std::vector<Term> requirements;  // The violation of each condition
  std::vector<Tracker> trackers;

  std::vector<ArrayDecl> params;
  std::vector<ArrayDecl> references;
  std::vector<TableDecl> maps;
  std::vector<TableDecl> paths;
  std::vector<double> values;            // kValue inputs as declared
  std::vector<double> reference_values;  // kReference inputs as declared
  std::vector<ValueRule> value_rules;

  std::vector<EstimateDecl> estimates;
  std::vector<double> noise;  // Each state's; empty without a `noise` line

  Options options;
  std::vector<SourcePlace> places;
  Scenario scenario;
  std::vector<std::string> warnings;

  bool has_mechanism() const;
  bool is_uncertain() const { return !estimates.empty() || !noise.empty(); }
  // For each kValue input, whether `roots` may read it.
  std::vector<bool> ValuesReadBy(std::span<const NodeId> roots) const;

  int tracker_slots() const {
    return trackers.empty()
               ? 0
               : trackers.back().first_slot + static_cast<int>(trackers.back().next.size());
  }
  int table_count() const { return static_cast<int>(1 + maps.size() + paths.size()); }
};

}  // namespace trmpc
