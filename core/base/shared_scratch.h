#pragma once

#include <functional>
#include <memory>
#include <string>
#include <typeinfo>
#include <utility>

namespace trmpc {

// Memory that is needed during a step and means nothing after it. A borrower finds in it whatever
// the last one left, which may have been another robot.
struct Scratch {
  virtual ~Scratch() = default;
};

// One session's place in the process's pool for one kind of scratch. A pool holds a piece for each
// member, up to about one a core, and none once they have left. A thread gets the piece that it had
// last, which is still in its cache, and a step that runs inside another's wait gets a second.
class ScratchMembership {
 public:
  class Pool;
  using Make = std::function<std::unique_ptr<Scratch>()>;
  struct GiveBack {
    void operator()(Scratch* piece) const;
    Pool* pool = nullptr;  // Null for a piece that the pool has no room for
  };

  // The pieces of all who name the same `kind` must be interchangeable. The pool keeps the first
  // member's `make`, and may call it on any thread for as long as it has members.
  ScratchMembership(const std::string& kind, const Make& make);
  ScratchMembership(const ScratchMembership&) = delete;
  ~ScratchMembership();

  // One loan at a time, which ends before the membership does. It neither locks nor allocates,
  // unless more loans are out than ever before, and than ReservedPieces().
  std::unique_ptr<Scratch, GiveBack> Borrow() const;

  static int ReservedPieces();

 private:
  Pool* pool_;
};

// ScratchMembership for a type that derives from Scratch.
template <typename Piece>
class SharedScratch {
 public:
  using Loan = std::unique_ptr<Piece, ScratchMembership::GiveBack>;

  SharedScratch(const std::string& kind, std::function<std::unique_ptr<Piece>()> make)
      : membership_(typeid(Piece).name() + (" " + kind), std::move(make)) {}

  Loan Borrow() const {
    auto loan = membership_.Borrow();
    return Loan(static_cast<Piece*>(loan.release()), loan.get_deleter());
  }

 private:
  ScratchMembership membership_;
};

}  // namespace trmpc
