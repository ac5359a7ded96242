#include "core/language/syntax.h"

#include <algorithm>
#include <initializer_list>
#include <numbers>

#include "core/base/limits.h"

namespace trmpc {
namespace {

using Kind = Syntax::Kind;

// Recursive descent with Python's precedence, one method a level.
class Parser {
 public:
  explicit Parser(TokenStream& tokens) : tokens_(tokens) {}

  Syntax Expression() {
    const Nested nested(*this);
    Syntax value = Or();
    if (!tokens_.Accept("if")) return value;
    const Span start = value.span;
    Syntax condition = Or();
    tokens_.Expect("else");
    return Make(Kind::kChoice, start, std::move(condition), std::move(value), Expression());
  }

  Syntax Indexed(Syntax value) {
    const Span start = value.span;
    Syntax node = Make(Kind::kIndex, start, std::move(value));
    do {
      node.parts.push_back(Subscript());
    } while (tokens_.Accept(","));
    tokens_.Expect("]");
    node.span = tokens_.Since(start);
    return node;
  }

 private:
  class Nested {
   public:
    explicit Nested(Parser& parser) : parser_(parser), outer_(parser.depth_) { parser.Deepen(); }
    ~Nested() { parser_.depth_ = outer_; }

   private:
    Parser& parser_;
    int outer_;
  };

  void Deepen() {
    if (++depth_ > kMaxNesting) {
      FailLimit(tokens_.Peek().span, "this is nested more than {} deep; name its parts with 'let'",
                kMaxNesting);
    }
  }

  template <typename... Parts>
  Syntax Make(Kind kind, Span start, Parts&&... parts) {
    Syntax node{.kind = kind, .span = tokens_.Since(start)};
    (node.parts.push_back(std::forward<Parts>(parts)), ...);
    return node;
  }

  Syntax Run(Kind kind, std::initializer_list<std::string_view> joints,
             Syntax (Parser::*operand)()) {
    const auto sees_joint = [&] { return std::ranges::count(joints, tokens_.Peek().text) > 0; };
    Syntax node = (this->*operand)();
    if (!sees_joint()) return node;
    const Span start = node.span;
    node = Make(kind, start, std::move(node));
    while (sees_joint()) {
      const std::string& joint = tokens_.Take().text;
      node.parts.push_back((this->*operand)());
      node.parts.back().joint = joint;
    }
    node.span = tokens_.Since(start);
    return node;
  }

  Syntax Or() { return Run(Kind::kChain, {"or"}, &Parser::And); }
  Syntax And() { return Run(Kind::kChain, {"and"}, &Parser::Not); }
  Syntax Sum() { return Run(Kind::kChain, {"+", "-"}, &Parser::Product); }
  Syntax Product() { return Run(Kind::kChain, {"*", "/", "%", "@"}, &Parser::Signed); }

  Syntax Not() {
    const Span start = tokens_.Peek().span;
    if (!tokens_.Accept("not")) {
      return Run(Kind::kComparison, {"<", "<=", ">", ">=", "==", "!="}, &Parser::Sum);
    }
    const Nested nested(*this);
    return Make(Kind::kNot, start, Not());
  }

  Syntax Signed() {
    if (!tokens_.Sees("-") && !tokens_.Sees("+")) return Power();
    const Nested nested(*this);
    const Token& sign = tokens_.Take();
    return sign.text == "+" ? Signed() : Make(Kind::kNegate, sign.span, Signed());
  }

  Syntax Power() {
    Syntax base = Postfix();
    if (!tokens_.Accept("^")) return base;
    const Nested nested(*this);
    return Joined(std::move(base), "^", Signed());
  }

  Syntax Joined(Syntax left, const char* joint, Syntax right) {
    right.joint = joint;
    const Span start = left.span;
    return Make(Kind::kChain, start, std::move(left), std::move(right));
  }

  Syntax Postfix() {
    Syntax value = Primary();
    if (tokens_.Sees("[")) {
      const Nested nested(*this);
      for (; tokens_.Accept("["); Deepen()) value = Indexed(std::move(value));
    }
    if (!tokens_.Accept("deg") && !tokens_.Accept("°")) return value;
    Syntax radians{.kind = Kind::kNumber, .span = value.span, .number = std::numbers::pi / 180};
    return Joined(std::move(value), "*", std::move(radians));
  }

  Syntax Primary() {
    const Span start = tokens_.Peek().span;
    if (tokens_.Peek().kind == Token::Kind::kNumber) {
      return {.kind = Kind::kNumber, .span = start, .number = tokens_.Take().number};
    }
    if (tokens_.Accept("(")) {
      Syntax inner = Expression();
      tokens_.Expect(")");
      inner.span = tokens_.Since(start);
      return inner;
    }
    if (tokens_.Accept("[")) {
      Syntax list = Items(Kind::kList, start, "", "]");
      return sole_comprehension_ ? std::move(list.parts[0]) : std::move(list);
    }
    const std::string& name = tokens_.ExpectName("a value").text;
    if (tokens_.Accept("(")) return Items(Kind::kCall, start, name, ")");
    return {.kind = Kind::kName, .span = start, .name = name};
  }

  Syntax Items(Kind kind, Span start, const std::string& name, std::string_view closing) {
    Syntax node{.kind = kind, .name = name};
    Span tight_comma;
    bool spaced_comma = false, comprehension = false;
    while (!tokens_.Sees(closing)) {
      node.parts.push_back(Expression());
      comprehension = node.parts.size() == 1 && tokens_.Sees("for");
      if (comprehension) node.parts[0] = Comprehension(std::move(node.parts[0]));
      if (comprehension || !tokens_.Sees(",")) break;
      if (tokens_.SeesDecimalComma()) tight_comma = tokens_.Peek().span;
      spaced_comma |= tokens_.Peek().span.end < tokens_.Peek(1).span.begin;
      tokens_.Take();
    }
    if (!tokens_.Accept(closing)) tokens_.FailExpected(fmt::format("',' or '{}'", closing));
    // Where any count of items is legal, nothing else would catch "[0,5, 1,5]".
    const bool any_count = kind == Kind::kList || name == "min" || name == "max";
    if (any_count && tight_comma.known() && spaced_comma) {
      Fail(tight_comma,
           "this comma is ambiguous; put a space after it if it separates two numbers");
    }
    sole_comprehension_ = comprehension;
    node.span = tokens_.Since(start);
    return node;
  }

  Syntax Comprehension(Syntax item) {
    const Nested nested(*this);
    const Span start = item.span;
    Syntax node = Make(Kind::kComprehension, start, std::move(item));
    for (; tokens_.Accept("for"); Deepen()) {
      const Token& variable = tokens_.ExpectName("the loop's name");
      tokens_.Expect("in");
      Syntax rows = Or();
      Syntax filter = tokens_.Accept("if") ? Or() : Syntax();
      node.parts.push_back(Make(Kind::kLoop, variable.span, std::move(rows), std::move(filter)));
      node.parts.back().name = variable.text;
    }
    node.span = tokens_.Since(start);
    return node;
  }

  Syntax Subscript() {
    const Span start = tokens_.Peek().span;
    Syntax from = tokens_.Sees(":") ? Syntax() : Expression();
    if (!tokens_.Accept(":")) return from;
    Syntax to = tokens_.Sees("]") || tokens_.Sees(",") ? Syntax() : Expression();
    return Make(Kind::kSlice, start, std::move(from), std::move(to));
  }

  TokenStream& tokens_;
  int depth_ = 0;
  bool sole_comprehension_ = false;  // Whether the brackets just closed held "item for ...".
};

}  // namespace

Syntax ParseExpression(TokenStream& tokens) { return Parser(tokens).Expression(); }

Syntax ParseTarget(TokenStream& tokens) {
  const Token& name = tokens.ExpectName("a name");
  Syntax target{.kind = Kind::kName, .span = name.span, .name = name.text};
  return tokens.Accept("[") ? Parser(tokens).Indexed(std::move(target)) : std::move(target);
}

void CheckArgumentCount(const Syntax& call, std::string_view parameters, size_t least,
                        size_t most) {
  const size_t count = call.parts.size();
  if (count < least || count > most) {
    Fail({}, "{0} is given {1} argument{2}; call it as {0}({3})", call.name, count,
         count == 1 ? "" : "s", parameters);
  }
}

}  // namespace trmpc
