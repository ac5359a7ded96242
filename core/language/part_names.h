#pragma once

#include <map>
#include <string>

#include "core/language/lexer.h"

namespace trmpc {

// The names of a mechanism's parts. They are apart from a problem's other names. Bodies, geoms and
// sites share one set; so do joints and tendons; actuators have their own.
class PartNames {
 public:
  enum class Kind { kBody, kGeom, kSite, kJoint, kTendon, kActuator };
  struct Part {
    Kind kind;
    int index;
    Span span;
  };

  explicit PartNames(const SourceText& source);

  void Declare(const Token& name, Kind kind, int index);
  // Fails unless the name is of one of these kinds, which share a set.
  Part Find(const std::string& name, Span span, std::initializer_list<Kind> kinds) const;
  int IndexOf(const Token& name, Kind kind) const {
    return Find(name.text, name.span, {kind}).index;
  }

 private:
  const SourceText& source_;
  std::map<std::pair<int, std::string>, Part> parts_;
};

}  // namespace trmpc
