#include "server/scheduling/job_queue.h"

namespace trmpc::server {

void JobQueue::Push(Job job) {
  std::lock_guard lock(mutex_);
  lengths_.insert(job.expected);
  shortest_ = *lengths_.begin();
  size_ = lengths_.size();
  jobs_.emplace(job.deadline, std::move(job));
}

std::optional<Job> JobQueue::Pop(Clock::duration longest, Clock::time_point latest) {
  if (empty() || shortest_.load() > longest) return std::nullopt;
  std::lock_guard lock(mutex_);
  const auto end = jobs_.upper_bound(latest);
  const auto place = std::find_if(
      jobs_.begin(), end, [&](const auto& entry) { return entry.second.expected <= longest; });
  if (place == end) return std::nullopt;
  lengths_.erase(lengths_.find(place->second.expected));
  shortest_ = lengths_.empty() ? kNone : *lengths_.begin();
  size_ = lengths_.size();
  return std::move(jobs_.extract(place).mapped());
}

}  // namespace trmpc::server
