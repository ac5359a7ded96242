#include "cli/simulation/parallel.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <thread>
#include <vector>

#include "server/scheduling/cpu_quota.h"

namespace trmpc::cli {
namespace {

class ProgressBar {
 public:
  // The line must fit 80 columns, or it could not be redrawn.
  ProgressBar(std::string_view title, int total)
      : title_(title.substr(title.size() - std::min<size_t>(title.size(), 26))), total_(total) {
    Draw();
  }
  ~ProgressBar() {
    if (visible_) std::fputs("\r\x1b[K", stderr);
  }

  void Advance() {
    ++done_;
    if (Clock::now() - drawn_ > std::chrono::milliseconds(100)) Draw();
  }

 private:
  using Clock = std::chrono::steady_clock;

  void Draw() {
    if (!visible_) return;
    constexpr int kWidth = 20;
    drawn_ = Clock::now();
    const double seconds = std::chrono::duration<double>(drawn_ - start_).count();
    fmt::print(stderr, "\r\x1b[K{} [{:<{}}] {}/{}", title_,
               std::string(int64_t{kWidth} * done_ / total_, '#'), kWidth, done_, total_);
    if (done_ > 0) fmt::print(stderr, ", {:.0f} s left", seconds / done_ * (total_ - done_));
  }

  const bool visible_ = isatty(STDERR_FILENO) == 1;
  const std::string_view title_;
  const int total_;
  int done_ = 0;
  const Clock::time_point start_ = Clock::now();
  Clock::time_point drawn_;
};

}  // namespace

absl::Status RunJobs(std::string_view title, int count, int threads,
                     absl::FunctionRef<absl::Status(int)> job) {
  std::mutex mutex;
  ProgressBar bar(title, count);
  int next = 0, first_failed = count;
  absl::Status error;
  const auto work = [&] {
    std::unique_lock lock(mutex);
    while (next < count && error.ok()) {
      const int index = next++;
      lock.unlock();
      const absl::Status status = job(index);
      lock.lock();
      bar.Advance();
      if (status.ok() || index > first_failed) continue;
      first_failed = index;
      error = status;
    }
  };
  std::vector<std::jthread> workers(std::min(count, threads > 0 ? threads : server::UsableCores()));
  for (std::jthread& worker : workers) worker = std::jthread(work);
  workers.clear();
  return error;
}

}  // namespace trmpc::cli
