#include "server/sessions/tuning.h"

#include "core/controller/inspector.h"
#include "server/wire/convert.h"

namespace trmpc::server {

v1::UpdateRequest Tuning::Read(Controller& controller) const {
  const Inspector inspector(controller);
  Values values;
  for (const ArrayDecl& decl : inspector.problem().problem.params) {
    if (!params.contains(decl.name)) continue;
    const std::span<const double> numbers = inspector.data().param(decl);
    Array& array = values.params[decl.name] = {{numbers.begin(), numbers.end()}, decl.shape};
    if (decl.row_count_slot >= 0) array.shape[0] = std::ssize(numbers) * decl.shape[0] / decl.size;
  }
  v1::UpdateRequest update;
  ToWire(values, *update.mutable_values());
  if (options) ToWire(inspector.given_options(), *update.mutable_options());
  return update;
}

}  // namespace trmpc::server
