#include "core/controller/sample_tap.h"

#include <algorithm>

namespace trmpc {

void SampleTap::Offer(const Batch& batch, int plan_size, const Steering* steering) {
  std::lock_guard lock(mutex_);
  const int count = std::min(batch.count, kMostPlans);
  if (count <= std::ssize(plans_)) return;
  plans_.assign(count, std::vector<double>(plan_size));
  for (ptrdiff_t row = 0; row < plan_size; ++row) {
    for (int i = 0; i < count; ++i) {
      plans_[i][row] = batch.controls[row * batch.stride + i * batch.count / count];
    }
  }
  policy_.reset();
  if (steering == nullptr) return;
  policy_ = steering->policy;
  envelope_ = &steering->envelope;
}

std::optional<Steering> SampleTap::steering() const {
  return policy_ ? std::optional(Steering{*policy_, *envelope_}) : std::nullopt;
}

}  // namespace trmpc
