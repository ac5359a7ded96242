#pragma once

#include <deque>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/language/syntax.h"
#include "core/language/tensor.h"

namespace trmpc {

// A name that the problem declares.
struct Symbol {
  std::string keyword;  // Of the statement that declared it
  std::string name;
  Span span;
  Tensor value;                         // For a map, its `outside` value, if it has one
  int index = 0;                        // Its place among the problem's maps or paths
  std::vector<std::string> parameters;  // A function's
  Syntax body;
  int order = 0;  // How many names came before it
  bool used = false;
};

// The declared names, in order.
class Scope {
 public:
  explicit Scope(const SourceText& source) : source_(source) {}

  // Fails when the name is taken.
  Symbol& Declare(std::string_view keyword, const Token& name, Tensor value = {});

  // Looks among the first `visible` names: a function sees only what came before it.
  Symbol* Find(const std::string& name, int visible);
  Symbol* Find(const std::string& name) { return Find(name, size()); }

  int size() const { return static_cast<int>(symbols_.size()); }
  const std::deque<Symbol>& symbols() const { return symbols_; }
  const SourceText& source() const { return source_; }

 private:
  const SourceText& source_;
  std::deque<Symbol> symbols_;
  std::unordered_map<std::string, Symbol*> by_name_;
};

}  // namespace trmpc
