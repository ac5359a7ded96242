#pragma once

#include <set>
#include <string>

#include "trmpc/controller.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::server {

// What an operator has changed behind a robot's back. Its client must learn of that, since it
// rebuilds a lost session from its own memory.
struct Tuning {
  bool empty() const { return params.empty() && !options; }
  void Add(const Tuning& more) {
    params.insert(more.params.begin(), more.params.end());
    options |= more.options;
  }

  // Their present values, which are right also if the robot has set them since.
  v1::UpdateRequest Read(Controller& controller) const;

  std::set<std::string> params;
  bool options = false;
};

}  // namespace trmpc::server
