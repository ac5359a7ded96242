#include "core/language/scope.h"

namespace trmpc {

Symbol& Scope::Declare(std::string_view keyword, const Token& name, Tensor value) {
  if (const Symbol* earlier = Find(name.text)) {
    Fail(name.span, "'{}' is already declared, by '{}' on line {}; choose another name", name.text,
         earlier->keyword, source_.LineOf(earlier->span));
  }
  symbols_.push_back({.keyword = std::string(keyword),
                      .name = name.text,
                      .span = name.span,
                      .value = std::move(value),
                      .order = size()});
  return *(by_name_[name.text] = &symbols_.back());
}

Symbol* Scope::Find(const std::string& name, int visible) {
  const auto found = by_name_.find(name);
  return found != by_name_.end() && found->second->order < visible ? found->second : nullptr;
}

}  // namespace trmpc
