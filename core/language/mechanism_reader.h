#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/language/attributes.h"
#include "core/language/part_names.h"
#include "core/mechanics/inertia.h"
#include "core/mechanics/reference_pose.h"

namespace trmpc {

// Builds a Mechanism from the statements between `mechanism` and `end`.
class MechanismReader {
 public:
  // Gives a terrain the map of this name.
  using MapFinder = std::function<void(const Token& name, mechanics::Geom& terrain)>;

  // Reads the rest of the `mechanism` line.
  MechanismReader(Attributes::Source source, MapFinder find_map);
  MechanismReader(const MechanismReader&) = delete;

  static std::vector<std::string> Keywords();
  void ReadStatement(const std::string& keyword);

  // A control that an actuator without an `input` asks for.
  struct Command {
    int actuator = 0;
    Span span;
    mechanics::Range range, rate;
    mechanics::Real delay;
  };
  const std::vector<Command>& commands() const { return commands_; }

  // Works out what the parts make together. The commands are the controls from `first_control` on.
  void Close(Integrator integrator, double timestep, int first_control);
  // Refuses a joint that moves no mass.
  void CheckMasses(const mechanics::ReferencePose& reference) const;

  const mechanics::Mechanism& mechanism() const { return mechanism_; }
  const PartNames& names() const { return names_; }

 private:
  using Words = std::vector<Attributes::Word>;
  struct Statement {
    void (MechanismReader::*read)();
    Words words;
  };
  // What a body leaves to its geoms.
  struct Filling {
    bool has_mass = false, has_com = false, has_inertia = false;
    mechanics::Inertia of_geoms;
  };

  static const std::map<std::string, Statement>& Statements();
  Attributes ReadAttributes(const std::string& keyword, const std::string& name);
  void ReadDefault();
  // Reads one of `kinds`, and before it a name, which only then may be left out if `optional`.
  std::pair<std::optional<Token>, int> ReadNameAndKind(std::span<const std::string> kinds,
                                                       bool optional);
  void CheckRoom(size_t count, int most, std::string_view what) const;
  void FindContacts();

  // mechanism_bodies.cc
  void ReadBody();
  void ReadJoint();
  void ReadGeom();
  void ReadSite();
  int BodyOf(Attributes& words);
  void ReadGeomShape(Attributes& words, mechanics::Geom& geom);
  void FillBodies();

  // mechanism_links.cc
  void ReadTendon();
  void ReadCouple();
  void ReadActuator();
  void ReadPair();
  void ReadExclude();
  mechanics::Target TargetOf(const Token& name, bool scalar_only) const;

  Attributes::Source source_;
  MapFinder find_map_;
  mechanics::Mechanism mechanism_;
  PartNames names_;
  bool parent_contacts_ = false;
  std::map<std::string, Attributes> defaults_;
  std::vector<Filling> fillings_;
  std::vector<Span> joint_spans_, geom_spans_;
  std::vector<Command> commands_;
  std::set<std::pair<int, int>> excluded_, paired_;
};

// The words that joints and tendons share, and those that geoms and pairs share.
mechanics::Passive ReadPassive(Attributes& words, bool may_have_range);
void ReadSoftness(Attributes& words, const std::string& prefix, mechanics::Softness& softness);
void ReadSurface(Attributes& words, mechanics::Surface& surface);

// Fails unless the pair's shapes can collide. `advice` ends the message.
void CheckCanCollide(const mechanics::Mechanism& mechanism, const mechanics::Pair& pair, Span span,
                     std::string_view advice);

std::span<const std::string> GeomKindNames();

}  // namespace trmpc
