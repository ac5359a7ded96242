#include "core/language/part_names.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/spelling.h"
#include "core/mechanics/mechanism.h"

namespace trmpc {
namespace {

int SetOfNames(PartNames::Kind kind) {
  return kind <= PartNames::Kind::kSite ? 0 : kind <= PartNames::Kind::kTendon ? 1 : 2;
}

const char* WordFor(PartNames::Kind kind) {
  constexpr const char* kWords[] = {"body", "geom", "site", "joint", "tendon", "actuator"};
  return kWords[static_cast<int>(kind)];
}

}  // namespace

PartNames::PartNames(const SourceText& source) : source_(source) {
  parts_[{SetOfNames(Kind::kBody), "world"}] = {Kind::kBody, mechanics::kWorld};
}

void PartNames::Declare(const Token& name, Kind kind, int index) {
  const auto [place, is_new] =
      parts_.try_emplace({SetOfNames(kind), name.text}, Part{kind, index, name.span});
  if (is_new) return;
  const Part& earlier = place->second;
  if (!earlier.span.known()) Fail(name.span, "'world' is always there; choose another name");
  Fail(name.span, "'{}' already names the {} on line {}; choose another name", name.text,
       WordFor(earlier.kind), source_.LineOf(earlier.span));
}

PartNames::Part PartNames::Find(const std::string& name, Span span,
                                std::initializer_list<Kind> kinds) const {
  const auto fits = [&](const Part& part) { return std::ranges::count(kinds, part.kind) > 0; };
  const auto found = parts_.find({SetOfNames(*kinds.begin()), name});
  if (found != parts_.end() && fits(found->second)) return found->second;
  std::vector<std::string> words, known;
  for (const Kind kind : kinds) words.emplace_back(WordFor(kind));
  for (const auto& [key, part] : parts_) {
    if (fits(part)) known.push_back(key.second);
  }
  if (found != parts_.end()) {
    Fail(span, "'{}' is a {}, and this needs a {}", name, WordFor(found->second.kind),
         fmt::join(words, " or a "));
  }
  Fail(span, "no {} above this line is named '{}'{}", fmt::join(words, " or "), name,
       known.empty() ? "" : SuggestOrList(name, known));
}

}  // namespace trmpc
