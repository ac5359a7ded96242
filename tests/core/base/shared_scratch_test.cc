#include "core/base/shared_scratch.h"

#include <gtest/gtest.h>

#include <atomic>
#include <list>
#include <set>
#include <thread>
#include <vector>

#include "tests/support/allocation_guard.h"

namespace trmpc::testing {
namespace {

struct CountedPiece : Scratch {
  CountedPiece() { ++alive; }
  ~CountedPiece() override { --alive; }

  static inline std::atomic<int> alive = 0;
  std::atomic<int> borrowers = 0;
};

using PoolMember = SharedScratch<CountedPiece>;

std::list<PoolMember> PoolMembers(int count, const std::string& kind = "small") {
  std::list<PoolMember> members;
  for (int i = 0; i < count; ++i)
    members.emplace_back(kind, [] { return std::make_unique<CountedPiece>(); });
  return members;
}

TEST(SharedScratch, ManyMembersHoldFewPiecesAndNoneOnceTheyLeave) {
  const int reserved = ScratchMembership::ReservedPieces();
  std::list<PoolMember> members = PoolMembers(10 * reserved);
  EXPECT_EQ(CountedPiece::alive, reserved);
  std::set<CountedPiece*> used;
  for (const PoolMember& member : members) used.insert(member.Borrow().get());
  EXPECT_EQ(used.size(), 1) << "a thread keeps to the piece in its cache";
  while (members.size() > 2) members.pop_front();
  EXPECT_EQ(CountedPiece::alive, 2);
  members.clear();
  EXPECT_EQ(CountedPiece::alive, 0);
}

TEST(SharedScratch, ALoneMemberHasOnePieceOnWhicheverThread) {
  const std::list<PoolMember> others = PoolMembers(1), huge = PoolMembers(1, "huge");
  PoolMember::Loan loan = huge.front().Borrow();
  const CountedPiece* own = loan.get();
  loan.reset();
  EXPECT_NE(own, others.front().Borrow().get());
  for (int i = 0; i < 8; ++i) {
    std::jthread([&] {
      const AllocationGuard guard;
      EXPECT_EQ(huge.front().Borrow().get(), own);
      EXPECT_EQ(guard.count(), 0);
    }).join();
  }
  EXPECT_EQ(CountedPiece::alive, 2);
}

TEST(SharedScratch, NestedLoansAreDistinctAndThePoolGrowsWithinABound) {
  const int reserved = ScratchMembership::ReservedPieces();
  const std::list<PoolMember> members = PoolMembers(10 * reserved);
  std::vector<PoolMember::Loan> loans;
  loans.reserve(members.size());
  const auto allocations_for = [&](size_t count) {
    const AllocationGuard guard;
    for (auto member = members.begin(); loans.size() < count; ++member)
      EXPECT_EQ(loans.emplace_back(member->Borrow())->borrowers++, 0);
    for (const PoolMember::Loan& loan : loans) --loan->borrowers;
    loans.clear();
    return guard.count();
  };
  EXPECT_EQ(allocations_for(reserved), 0);
  EXPECT_EQ(allocations_for(reserved + 2), 2);
  EXPECT_EQ(allocations_for(reserved + 2), 0);
  allocations_for(members.size());
  EXPECT_EQ(CountedPiece::alive, 4 * reserved);
}

TEST(SharedScratch, NoPieceIsLentTwiceWhileMembersComeAndGo) {
  std::atomic<int> clashes = 0;
  std::vector<std::jthread> threads;
  for (int i = 0; i < 8; ++i) {
    threads.emplace_back([&] {
      for (int round = 0; round < 200; ++round) {
        const std::list<PoolMember> members = PoolMembers(2);
        const PoolMember::Loan outer = members.front().Borrow();
        clashes += outer->borrowers++;
        for (int step = 0; step < 20; ++step) {
          const PoolMember::Loan inner = members.back().Borrow();
          clashes += inner->borrowers++;
          if (step == 0 && round % 20 == 0) std::this_thread::yield();
          --inner->borrowers;
        }
        --outer->borrowers;
      }
    });
  }
  threads.clear();
  EXPECT_EQ(clashes, 0);
  EXPECT_EQ(CountedPiece::alive, 0);
}

}  // namespace
}  // namespace trmpc::testing
