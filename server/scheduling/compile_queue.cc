#include "server/scheduling/compile_queue.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/status.h"

namespace trmpc::server {

CompileQueue::CompileQueue(int threads, int64_t most_for_a_tenant)
    : most_for_a_tenant_(most_for_a_tenant) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Serve(); });
}

CompileQueue::~CompileQueue() {
  std::lock_guard lock(mutex_);
  stopping_ = true;
  changed_.notify_all();
}

absl::Status CompileQueue::Submit(const std::string& tenant, std::function<void()> work,
                                  bool urgent) {
  {
    std::lock_guard lock(mutex_);
    auto& queue = queues_[tenant];
    if (!queue.empty() && queue.size() >= most_for_a_tenant_) {
      return TooLarge("{} requests already wait to compile (--max-pending-compiles); try again",
                      queue.size());
    }
    queue.insert(urgent ? queue.begin() : queue.end(), std::move(work));
  }
  changed_.notify_one();
  return absl::OkStatus();
}

int64_t CompileQueue::waiting() const {
  std::lock_guard lock(mutex_);
  int64_t count = 0;
  for (const auto& [tenant, queue] : queues_) count += std::ssize(queue);
  return count;
}

void CompileQueue::Serve() {
  // A tenth of a contested core: with the least priority, a failover would stall on a busy server.
  constexpr int kNiceness = 10;
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + kNiceness);
  pthread_setname_np(pthread_self(), "trmpc-compile");
  while (const std::function<void()> work = Take()) work();
}

std::function<void()> CompileQueue::Take() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return stopping_ || !queues_.empty(); });
  if (queues_.empty()) return nullptr;
  auto turn = queues_.upper_bound(last_tenant_);
  if (turn == queues_.end()) turn = queues_.begin();
  last_tenant_ = turn->first;
  std::function<void()> work = std::move(turn->second.front());
  turn->second.pop_front();
  if (turn->second.empty()) queues_.erase(turn);
  return work;
}

}  // namespace trmpc::server
