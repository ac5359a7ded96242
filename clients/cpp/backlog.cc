#include "clients/cpp/backlog.h"

#include "clients/cpp/merge.h"

namespace trmpc::client {

bool Coalesce(Backlog& backlog) {
  const auto first = std::ranges::find(backlog, false, &Pending::sent);
  const auto end = std::ranges::find(first, backlog.end(), true, &Pending::awaited);
  if (first == end) return false;

  bool reset = false;
  Pending merged;
  const auto add = [&](auto& changes) {
    if (changes.has_values()) {
      Merge(std::move(*changes.mutable_values()),
            *merged.request.mutable_update()->mutable_values());
    }
    if (changes.has_options()) {
      Merge(changes.options(), *merged.request.mutable_update()->mutable_options());
    }
  };
  for (auto stale = first; stale != end; ++stale) {
    reset |= stale->request.step().reset();
    if (stale->request.has_step()) add(*stale->request.mutable_step());
    if (stale->request.has_update()) add(*stale->request.mutable_update());
  }
  const auto place = backlog.erase(first, end);
  if (merged.request.has_update()) backlog.insert(place, std::move(merged));
  return reset;
}

}  // namespace trmpc::client
