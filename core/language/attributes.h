#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "core/language/tensor.h"
#include "core/language/token_stream.h"
#include "core/mechanics/mechanism.h"

namespace trmpc {

// The words of a mechanism's statement, each with its value, as in `mass 2 at [0, 0, 1]`.
class Attributes {
 public:
  enum class Form {
    kFlag,
    kNames,   // One, or a list
    kValue,   // An expression of params
    kPlace,   // It may read references too.
    kSignal,  // Any expression
  };
  struct Word {
    std::string name;
    Form form = Form::kValue;
  };
  enum class Sign { kAny, kNotNegative, kPositive };

  struct Source {
    TokenStream& tokens;
    Builder& builder;
    const SourceText& text;
    // Reads an expression that may depend on these inputs only, and says where it stands.
    std::function<std::pair<Tensor, Span>(InputSet allowed, std::string_view role)> read_value;
  };

  // Reads to the end of the line. `subject` is as in "body 'arm'". What the line leaves out comes
  // from `defaults`, if there are any.
  Attributes(const Source& source, std::string subject, std::span<const Word> words,
             const Attributes* defaults = nullptr);

  // Fails if the line has a word that nothing has asked for. `kind` is as in "a ball joint".
  void CheckAllUsed(std::string_view kind) const;

  bool Has(const std::string& word) { return Find(word) != nullptr; }
  Span SpanOf(const std::string& word) const { return given_.at(word).span; }
  std::vector<Token> Names(const std::string& word);
  // The word must have exactly one name.
  Token Name(const std::string& word);

  // The numbers of a word, which must be one of `counts` many; none if it is absent.
  mechanics::Reals Numbers(const std::string& word, std::initializer_list<int> counts,
                           Sign sign = Sign::kAny);
  // Overwrites the first of `values` with however many numbers the word has.
  void Fill(const std::string& word, std::span<mechanics::Real> values, Sign sign = Sign::kAny);
  mechanics::Real Number(const std::string& word, mechanics::Real otherwise,
                         Sign sign = Sign::kAny);
  mechanics::Vec3 Vector(const std::string& word, const mechanics::Vec3& otherwise = {});
  mechanics::Range Interval(const std::string& word);
  // From a quaternion, or from roll, pitch and yaw.
  mechanics::Quaternion Turn(const std::string& word);
  int64_t Whole(const std::string& word, int64_t otherwise, int64_t least, int64_t most);

  // Fails now if `holds` is a constant 0, and else refuses the live values that make it 0.
  void Require(mechanics::Real holds, const std::string& word, std::string_view complaint);

 private:
  struct Given {
    Span span;
    Tensor value;
    std::vector<Token> names;
    bool used = false;
  };

  Given ReadValue(const Word& word) const;
  const Given* Find(const std::string& word);

  const Source& source_;
  std::string subject_;
  Span line_;
  std::map<std::string, Given> given_;
};

// The same as Attributes::Require, for any place.
void RequireOfValues(const Attributes::Source& source, mechanics::Real holds, Span span,
                     const std::string& complaint);

}  // namespace trmpc
