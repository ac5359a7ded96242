#include "core/search/update_rule.h"

#include <algorithm>

namespace trmpc {

std::span<const UpdateRuleKind* const> UpdateRuleKinds() {
  static constexpr const UpdateRuleKind* kKinds[] = {&kTrustRegionRule, &kMppiRule, &kCemRule,
                                                     &kBestRule};
  return kKinds;
}

const UpdateRuleKind& FindUpdateRule(std::string_view name) {
  return **std::ranges::find(UpdateRuleKinds(), name, &UpdateRuleKind::name);
}

}  // namespace trmpc
