#include "server/scheduling/pool.h"

#include <pthread.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <thread>

#include "server/scheduling/chunk_dealer.h"
#include "server/scheduling/job_time.h"

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#include <sanitizer/tsan_interface.h>
#define TRMPC_THREAD_SANITIZER
#endif
#endif

namespace trmpc::server {

namespace {

// Marks a fork or a join for ThreadSanitizer, which cannot see those inside the TBB library.
void MarkHandOff() {
#ifdef TRMPC_THREAD_SANITIZER
  static char token;
  __tsan_acquire(&token);
  __tsan_release(&token);
#endif
}

// TBB's limit on workers is one for the process, and of several the least counts. So all pools
// share one limit: their sum, plus the place that TBB keeps for a main thread.
void ReserveWorkers(int change) {
  struct Reserve {
    std::mutex mutex;
    int workers = 0;
    std::unique_ptr<tbb::global_control> limit;
  };
  static Reserve reserve;
  std::lock_guard lock(reserve.mutex);
  reserve.workers += change;
  reserve.limit = reserve.workers == 0
                      ? nullptr
                      : std::make_unique<tbb::global_control>(
                            tbb::global_control::max_allowed_parallelism, reserve.workers + 1);
}

}  // namespace

struct Pool::Arena {
  explicit Arena(int threads) : tasks(threads, /*reserved_for_masters=*/0) {
    ReserveWorkers(threads);
  }
  ~Arena() { ReserveWorkers(-tasks.max_concurrency()); }

  tbb::task_arena tasks;
};

class Pool::Lender : public Executor {
 public:
  Lender(Pool& pool, const Job& job) : pool_(pool), job_(job) {}

  void ForEach(int count, absl::FunctionRef<void(int)> task) override {
    ChunkDealer dealer(count, pool_.threads_);
    // The job's own thread begins with chunk 0, which a step needs even if it is cut short.
    const int shift = pool_.threads_ - tbb::this_task_arena::current_thread_index();
    const auto run_chunk = [&] {
      const std::optional<int> chunk =
          dealer.Next(shift + tbb::this_task_arena::current_thread_index());
      if (chunk) task(*chunk);
      return chunk.has_value();
    };
    // Without isolation, a thread that waits for its helpers could take on a far longer job.
    tbb::this_task_arena::isolate([&] {
      tbb::task_group helpers;
      MarkHandOff();
      for (int i = 1; i < std::min(count, pool_.threads_) && pool_.queue_.empty(); ++i) {
        helpers.run([&] {
          MarkHandOff();
          while (pool_.queue_.empty() && run_chunk()) continue;
          MarkHandOff();
        });
      }
      while (run_chunk()) YieldOnce();
      helpers.wait();
      MarkHandOff();
    });
  }

 private:
  void YieldOnce() {
    std::optional<Job> shorter =
        pool_.queue_.Pop((job_.expected - Clock::duration(1)) / 2,
                         job_.stops_at_deadline ? job_.deadline : Clock::time_point::max());
    if (shorter) JobTime::Yield([&] { pool_.Run(*shorter); });
  }

  Pool& pool_;
  const Job& job_;
};

Pool::Pool(int threads) : threads_(threads), arena_(std::make_unique<Arena>(threads)) {
  // TBB starts a worker when it first needs one, with the priority of the thread that asked, and
  // that could be a compile thread. So keep them all busy at once now.
  const auto arrived = std::make_shared<std::atomic<int>>(0);
  const auto wait_for_all = [arrived, threads, end = Clock::now() + std::chrono::seconds(1)] {
    while (*arrived < threads && Clock::now() < end)
      std::this_thread::sleep_for(std::chrono::microseconds(100));
  };
  for (int i = 0; i < threads; ++i) {
    Submit({{}, {}, [=](Executor&) {
              pthread_setname_np(pthread_self(), "trmpc-pool");
              ++*arrived;
              wait_for_all();
            }});
  }
  wait_for_all();
}

Pool::~Pool() {
  std::unique_lock lock(mutex_);
  idle_.wait(lock, [&] { return tasks_ == 0; });
}

void Pool::Submit(Job job) {
  {
    std::lock_guard lock(mutex_);
    ++tasks_;
  }
  queue_.Push(std::move(job));
  // TBB's order is loose, so a task stands for "one job" and takes whichever is most urgent.
  arena_->tasks.enqueue([this] {
    if (std::optional<Job> urgent = queue_.Pop()) Run(*urgent);
    std::lock_guard lock(mutex_);
    if (--tasks_ == 0) idle_.notify_all();
  });
}

void Pool::Run(const Job& job) {
  Lender lender(*this, job);
  job.run(lender);
}

}  // namespace trmpc::server
