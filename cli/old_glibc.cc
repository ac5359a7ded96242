// LLVM calls arc4random, which glibc has had only since 2.36. With a definition of its own, the
// command also loads on Ubuntu 22.04.
#include <sys/random.h>

#include <cerrno>
#include <cstdint>
#include <cstdlib>

extern "C" __attribute__((visibility("hidden"))) uint32_t arc4random() noexcept {
  uint32_t value = 0;
  while (getrandom(&value, sizeof value, 0) < 0) {
    if (errno != EINTR) std::abort();  // As glibc's does
  }
  return value;
}
