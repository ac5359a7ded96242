#include <gmock/gmock.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server/scheduling/chunk_dealer.h"
#include "server/scheduling/compile_queue.h"
#include "server/scheduling/cpu_quota.h"
#include "server/scheduling/job_time.h"
#include "server/scheduling/overload.h"
#include "server/scheduling/scheduler.h"
#include "tests/server/support/scratch_folder.h"
#include "tests/server/support/waiting.h"
#include "tests/support/status.h"

namespace trmpc::testing {
namespace {

using std::chrono_literals::operator""h, std::chrono_literals::operator""s,
    std::chrono_literals::operator""ms, std::chrono_literals::operator""us;
using server::Clock;
using server::Pool;
using ::testing::ElementsAre;

TEST(ChunkDealer, DealsEachChunkOnceAndAThreadsOwnFirst) {
  server::ChunkDealer dealer(7, 3);
  EXPECT_EQ(dealer.Next(0), 0);
  EXPECT_EQ(dealer.Next(2), 4);
  std::vector<int> rest;
  while (const std::optional<int> chunk = dealer.Next(1)) rest.push_back(*chunk);
  EXPECT_EQ(rest, (std::vector{2, 3, 5, 6, 1}));
}

TEST(Pool, NJobsOverlapOnNThreads) {
  const Pool smaller_neighbour(1);
  for (const int threads : {1, 2, 5}) {
    Gate gate;
    Pool pool(threads);
    for (int i = 0; i < threads; ++i) pool.Submit({{}, 1s, [&](Executor&) { gate.Pass(); }});
    gate.AwaitArrivals(threads);
    gate.Open();
  }
}

TEST(Pool, WorkersDoNotInheritACompileThreadsPriority) {
  constexpr int kThreads = 7;  // More than any other test has had TBB start
  const int own = getpriority(PRIO_PROCESS, gettid());
  Gate gate;
  Pool pool(kThreads);
  const auto job = [&, own](Executor&) {
    EXPECT_EQ(getpriority(PRIO_PROCESS, gettid()), own);
    gate.Pass();
  };
  server::CompileQueue compiles(1, 1);
  Must(compiles.Submit("", [&] {
    for (int i = 0; i < kThreads; ++i) pool.Submit({{}, 1s, job});
  }));
  gate.AwaitArrivals(kThreads);
  gate.Open();
}

TEST(Pool, RunsTheEarliestDeadlineFirst) {
  Gate gate;
  std::vector<int> order;
  {
    Pool pool(1);
    pool.Submit({{}, 1s, [&](Executor&) { gate.Pass(); }});
    gate.AwaitArrivals(1);
    for (const int due : {3, 1, 4, 2}) {
      pool.Submit({Clock::time_point(due * 1s), 1s, [&, due](Executor&) { order.push_back(due); }});
    }
    gate.Open();
  }
  EXPECT_THAT(order, ElementsAre(1, 2, 3, 4));
}

TEST(Pool, SpreadsOneJobOverIdleWorkers) {
  Gate gate;
  std::vector<int> runs(50);
  {
    Pool pool(3);
    pool.Submit({{}, 1s, [&](Executor& threads) {
                   threads.ForEach(50, [&](int chunk) {
                     gate.Pass();
                     ++runs[chunk];
                   });
                 }});
    gate.AwaitArrivals(3);
    gate.Open();
  }
  EXPECT_THAT(runs, ::testing::Each(1));
}

TEST(Pool, ALongJobYieldsToAShortOneButNotToItsEqual) {
  std::vector<std::string> order;
  {
    Pool pool(1);
    const auto first_chunk = [&] {
      pool.Submit({{}, 1s, [&](Executor&) { order.push_back("equal"); }});
      pool.Submit({Clock::now(), 1ms, [&](Executor&) { order.push_back("short"); }});
    };
    pool.Submit({{}, 1s, [&, first_chunk](Executor& threads) {
                   threads.ForEach(2, [&](int chunk) {
                     order.push_back(std::to_string(chunk));
                     if (chunk == 0) first_chunk();
                   });
                 }});
  }
  EXPECT_THAT(order, ElementsAre("0", "short", "1", "equal"));
}

TEST(Pool, AJobWithABudgetYieldsOnlyToAnEarlierDeadline) {
  std::string order;
  {
    Pool pool(1);
    const auto add = [&](char name, Clock::duration due) {
      pool.Submit({Clock::time_point(due), 1ms, [&, name](Executor&) { order += name; }});
    };
    const auto run = [&, add](Executor& threads) {
      add('L', 9s);
      add('E', 1s);
      threads.ForEach(3, [&](int) { order += '.'; });
    };
    pool.Submit({Clock::time_point(5s), 1s, run, /*stops_at_deadline=*/true});
  }
  EXPECT_EQ(order, ".E..L");
}

TEST(JobTime, LeavesOutTheJobsThatWereYieldedTo) {
  using server::JobTime;
  const auto burn = [] {
    for (const auto end = JobTime::Now() + 20ms; JobTime::Now() < end;) continue;
  };
  const Clock::duration start = JobTime::Now();
  JobTime::Yield([&] {
    burn();
    JobTime::Yield(burn);
  });
  EXPECT_GE(JobTime::Now(), start);
  EXPECT_LT(JobTime::Now(), start + 20ms);
}

TEST(Pool, AHelperLeavesForAWaitingJob) {
  Gate both_busy;
  std::atomic<bool> served = false;
  std::atomic<int> chunks_before = 0;
  constexpr int kChunks = 100'000;
  {
    Pool pool(2);
    pool.Submit({{}, 1s, [&](Executor& threads) {
                   threads.ForEach(kChunks, [&](int) {
                     if (served) return;
                     ++chunks_before;
                     both_busy.Pass();
                     std::this_thread::sleep_for(100us);
                   });
                 }});
    both_busy.AwaitArrivals(2);
    pool.Submit({{}, 1s, [&](Executor&) { served = true; }});
    both_busy.Open();
  }
  EXPECT_LT(chunks_before, kChunks);
}

TEST(Scheduler, KeepsOnlyAHostsLightJobsOutOfThePool) {
  std::atomic<int> pooled = 0;
  server::Scheduler scheduler(1);
  const auto count = [&](Executor&) { ++pooled; };
  scheduler.Submit({{}, 1us, count});
  const server::Scheduler::Host host(scheduler);
  scheduler.Submit({{}, 1s, count});
  scheduler.Submit({{}, 1us, count});
  EXPECT_TRUE(Eventually([&] { return pooled == 2; }));
  EXPECT_EQ(scheduler.light_jobs().Pop().value().expected, 1us);
  EXPECT_TRUE(scheduler.light_jobs().empty());
}

TEST(Scheduler, HoldsAFewAnswersAndOnlyWhileManyJobsWait) {
  using server::Scheduler;
  Scheduler scheduler(1);
  size_t sent = 0;
  scheduler.AnswerSoon([&] { ++sent; });
  EXPECT_EQ(std::exchange(sent, 0), 1);

  Scheduler::Host host(scheduler);
  const auto answer = [&] {
    scheduler.AnswerSoon([&] { ++sent; });
    host.SendDueAnswers();
    return std::exchange(sent, 0);
  };
  for (size_t i = 0; i < Scheduler::kBacklogToHoldAnswers; ++i) {
    EXPECT_EQ(answer(), 1);
    scheduler.Submit({{}, 1us, [](Executor&) {}});
  }
  for (size_t i = 1; i < Scheduler::kAnswersAtOnce; ++i) EXPECT_EQ(answer(), 0);
  EXPECT_EQ(answer(), Scheduler::kAnswersAtOnce);

  EXPECT_EQ(answer(), 0);
  EXPECT_TRUE(host.holds_answers());
  scheduler.light_jobs().Pop();
  host.SendDueAnswers();
  EXPECT_EQ(sent, 1);
  EXPECT_FALSE(host.holds_answers());
}

TEST(CompileQueue, TenantsTakeTurnsAtLowPriority) {
  Gate gate;
  std::string order;
  int niceness = 0;
  {
    server::CompileQueue queue(1, 10);
    Must(queue.Submit("a", [&] {
      niceness = getpriority(PRIO_PROCESS, gettid());
      gate.Pass();
    }));
    gate.AwaitArrivals(1);
    for (const std::string tenant : {"a", "a", "a", "b", "b", "c"}) {
      Must(queue.Submit(tenant, [&, tenant] { order += tenant; }));
    }
    gate.Open();
  }
  EXPECT_EQ(order, "bcabaa");
  EXPECT_EQ(niceness, std::min(19, getpriority(PRIO_PROCESS, gettid()) + 10));
}

TEST(OverloadDetector, FollowsTheWaitOfMostSteps) {
  server::OverloadDetector detector;
  Clock::time_point now(1h);
  const auto overloaded_by = [&](int late_in_four, Clock::duration wait, Clock::duration budget) {
    for (int i = 0; i < 1000; ++i)
      detector.Record(now += 1ms, i % 4 < late_in_four ? wait : 0s, budget);
    return detector.Overloaded(now);
  };
  EXPECT_FALSE(overloaded_by(1, 40ms, 20ms));
  EXPECT_FALSE(overloaded_by(4, 20ms, 20ms)) << "steps are cut short, and that is enough";
  EXPECT_FALSE(overloaded_by(4, 500us, 1us)) << "a tiny budget must not shut others out";
  EXPECT_TRUE(overloaded_by(3, 26ms, 20ms));
  EXPECT_FALSE(detector.Overloaded(now + 1s)) << "it must recover when steps stop coming";
}

TEST(CpuQuota, ReadsTheTightestGroupOfEitherVersion) {
  const ScratchFolder root;
  EXPECT_EQ(server::CpuQuota(root.path()), std::nullopt);
  root.Write("proc/self/cgroup", "0::/pod/box\n");
  root.Write("sys/fs/cgroup/pod/box/cpu.max", "max 100000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), std::nullopt);
  root.Write("sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
  root.Write("sys/fs/cgroup/cpu.max", "400000 100000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 1.5);
  EXPECT_EQ(server::UsableCores(root.path()), 1);

  root.Write("proc/self/cgroup", "5:cpuset:/\n4:cpu,cpuacct:/docker/1\n");
  root.Write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  root.Write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(server::CpuQuota(root.path()), std::nullopt);
  root.Write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 0.5);
  EXPECT_EQ(server::UsableCores(root.path()), 1);
  root.Write("proc/self/cgroup", "4:cpuacct,cpu:/docker/1\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 0.5) << "listed in another order than it is mounted";

  root.Write("proc/self/mountinfo",
             "30 25 0:26 /docker /limits rw,nosuid shared:9 - cgroup cgroup rw,cpu,cpuacct\n");
  root.Write("limits/1/cpu.cfs_period_us", "100000\n");
  root.Write("limits/1/cpu.cfs_quota_us", "25000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 0.25) << "a part of it is mounted, and elsewhere";
}

}  // namespace
}  // namespace trmpc::testing
