#pragma once

#include <absl/status/status.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace trmpc::server {

// Runs work that can take seconds and cannot yield, on threads of its own at low priority. Tenants
// take turns. Thread-safe.
class CompileQueue {
 public:
  CompileQueue(int threads, int64_t most_for_a_tenant);
  ~CompileQueue();  // Runs what waits.

  // `work` must not throw. If `urgent`, it goes before the tenant's other work.
  absl::Status Submit(const std::string& tenant, std::function<void()> work, bool urgent = false);

  int64_t waiting() const;

 private:
  void Serve();
  std::function<void()> Take();

  const int64_t most_for_a_tenant_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, std::deque<std::function<void()>>> queues_;  // None is empty.
  std::string last_tenant_;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace trmpc::server
