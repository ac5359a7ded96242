#include "core/base/shared_scratch.h"

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

namespace trmpc {
namespace {

// Steps outnumber cores when threads do, or when they run inside each other's waits.
constexpr int kShelvesForEachReserved = 4;

size_t NumberOfThisThread() {
  static std::atomic<size_t> threads = 0;
  thread_local const size_t kNumber = threads++;
  return kNumber;
}

}  // namespace

class ScratchMembership::Pool {
 public:
  struct Registry {
    std::mutex mutex;  // Also guards each pool's `members` and `pieces`.
    std::map<std::string, Pool> pools;
  };
  static Registry& All() {
    static Registry& registry = *new Registry;
    return registry;
  }

  Pool(std::string kind, Make make)
      : kind(std::move(kind)),
        make(std::move(make)),
        shelves_(static_cast<size_t>(kShelvesForEachReserved) * ReservedPieces()) {}

  int capacity() const { return static_cast<int>(shelves_.size()); }

  // Null if all pieces are lent.
  Scratch* Take() {
    int shelved = shelved_.load();
    do {
      if (shelved == 0) return nullptr;
    } while (!shelved_.compare_exchange_weak(shelved, shelved - 1));
    for (size_t i = NumberOfThisThread();; ++i) {
      if (Scratch* piece = shelves_[i % shelves_.size()].exchange(nullptr)) return piece;
    }
  }

  void Put(Scratch* piece) {
    for (size_t i = NumberOfThisThread();; ++i) {
      Scratch* empty = nullptr;
      if (shelves_[i % shelves_.size()].compare_exchange_strong(empty, piece)) break;
    }
    ++shelved_;
  }

  const std::string kind;
  const Make make;
  int members = 0;
  int pieces = 0;  // Shelved or lent; never more than `members` or capacity()

 private:
  std::vector<std::atomic<Scratch*>> shelves_;  // Each thread looks at its own first.
  std::atomic<int> shelved_ = 0;                // Less those that a Take is looking for
};

int ScratchMembership::ReservedPieces() {
  static const int kPieces = std::max(static_cast<int>(std::thread::hardware_concurrency()), 4);
  return kPieces;
}

ScratchMembership::ScratchMembership(const std::string& kind, const Make& make) {
  // Making and freeing a large piece is slow, so both happen outside the lock.
  std::unique_ptr<Scratch> piece = make();
  const std::lock_guard lock(Pool::All().mutex);
  pool_ = &Pool::All().pools.try_emplace(kind, kind, make).first->second;
  ++pool_->members;
  if (pool_->pieces >= ReservedPieces()) return;
  ++pool_->pieces;
  pool_->Put(piece.release());
}

ScratchMembership::~ScratchMembership() {
  decltype(Pool::Registry::pools)::node_type deserted;
  std::unique_ptr<Scratch> surplus;
  const std::lock_guard lock(Pool::All().mutex);
  if (--pool_->members < pool_->pieces) {
    --pool_->pieces;
    surplus.reset(pool_->Take());  // The others cannot have borrowed them all.
  }
  if (pool_->members == 0) deserted = Pool::All().pools.extract(pool_->kind);
}

std::unique_ptr<Scratch, ScratchMembership::GiveBack> ScratchMembership::Borrow() const {
  if (Scratch* piece = pool_->Take()) return {piece, {pool_}};
  std::unique_ptr<Scratch> piece = pool_->make();
  const std::lock_guard lock(Pool::All().mutex);
  const bool kept = pool_->pieces < std::min(pool_->members, pool_->capacity());
  if (kept) ++pool_->pieces;
  return {piece.release(), {kept ? pool_ : nullptr}};
}

void ScratchMembership::GiveBack::operator()(Scratch* piece) const {
  if (pool == nullptr) {
    delete piece;
  } else {
    pool->Put(piece);
  }
}

}  // namespace trmpc
