#pragma once

#include <atomic>
#include <chrono>
#include <stdexcept>
#include <thread>

namespace trmpc::testing {

// Far beyond any honest wait: it only turns a hang into a failure.
inline constexpr std::chrono::seconds kPatience(120);

template <typename Condition>
bool Eventually(Condition condition) {
  const auto end = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
  return true;
}

// Holds threads until the test opens it.
class Gate {
 public:
  void Pass() {
    ++arrived_;
    Eventually([&] { return open_.load(); });
  }
  void AwaitArrivals(int count) const {
    if (!Eventually([&] { return arrived_ >= count; })) throw std::runtime_error("nobody came");
  }
  void Open() { open_ = true; }

 private:
  std::atomic<int> arrived_ = 0;
  std::atomic<bool> open_ = false;
};

}  // namespace trmpc::testing
