#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/statusor.h>

#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

namespace trmpc {

// Shares immutable values, and keeps the most recently used within a bound on their summed weight.
// A value that is dropped lives on for those who hold it. Thread-safe.
template <typename Key, typename Value>
class LruCache {
 public:
  using Pointer = std::shared_ptr<const Value>;
  struct Counters {
    int64_t entries = 0;
    int64_t hits = 0;
    int64_t misses = 0;
  };

  LruCache(int64_t capacity, int64_t (*weigh)(const Value&)) : capacity_(capacity), weigh_(weigh) {}

  // Callers with the same key wait for one `make`; other keys go on. Errors are not kept.
  absl::StatusOr<Pointer> Get(const Key& key, absl::FunctionRef<absl::StatusOr<Pointer>()> make) {
    const std::shared_ptr<Entry> entry = Touch(key);
    std::lock_guard making(entry->mutex);
    if (entry->value == nullptr) {
      absl::StatusOr<Pointer> made = make();
      Settle(*entry, made.ok() ? weigh_(**made) : 0, made.ok());
      if (!made.ok()) return made;
      entry->value = *std::move(made);
    }
    return entry->value;
  }

  Counters counters() const {
    std::lock_guard lock(mutex_);
    return {static_cast<int64_t>(index_.size()), hits_, misses_};
  }

 private:
  struct Entry {
    Key key;
    int64_t weight = 0;  // Guarded by the cache's mutex.
    std::mutex mutex;
    Pointer value;
  };
  using Order = std::list<std::shared_ptr<Entry>>;

  std::shared_ptr<Entry> Touch(const Key& key) {
    std::lock_guard lock(mutex_);
    const auto [place, added] = index_.try_emplace(key);
    if (added) {
      ++misses_;
      order_.push_front(std::make_shared<Entry>());
      order_.front()->key = key;
      place->second = order_.begin();
    } else {
      ++hits_;
      order_.splice(order_.begin(), order_, place->second);
    }
    return order_.front();
  }

  void Settle(Entry& entry, int64_t weight, bool keep) {
    Order dropped;  // Freed after the lock: a kernel is slow to destroy.
    std::lock_guard lock(mutex_);
    const auto drop = [&](typename Order::iterator place) {
      total_ -= (*place)->weight;
      index_.erase((*place)->key);
      dropped.splice(dropped.end(), order_, place);
    };
    const auto place = index_.find(entry.key);
    if (place == index_.end() || place->second->get() != &entry) return;
    entry.weight = weight;
    total_ += weight;
    if (!keep) drop(place->second);
    while (total_ > capacity_ && order_.size() > 1) drop(std::prev(order_.end()));
  }

  const int64_t capacity_;
  int64_t (*const weigh_)(const Value&);
  mutable std::mutex mutex_;
  Order order_;
  std::map<Key, typename Order::iterator> index_;
  int64_t total_ = 0;
  int64_t hits_ = 0;
  int64_t misses_ = 0;
};

}  // namespace trmpc
