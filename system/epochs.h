// Epoch-based reclamation. A worker is inside an epoch for one attempt at a transaction, and may
// keep any pointer that it found there until it leaves. Outside, it holds nothing back.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <vector>

#include "config.h"

namespace tickwork {

using Epoch = std::uint64_t;

// Thread-safe, with one thread at a time per worker id.
class Epochs {
 public:
  explicit Epochs(int workers) : slots_(workers) {}

  void enter(int worker) {
    // The exchange is a full barrier: advance() sees this worker, or this worker sees everything
    // that was unlinked before that advance().
    slots_[worker].entered.exchange(current_.load(std::memory_order_acquire));
#if !defined(__x86_64__)
    std::atomic_thread_fence(std::memory_order_seq_cst);
#endif
  }
  // Release: what the worker read happens before the memory is reused.
  void leave(int worker) { slots_[worker].entered.store(kOutside, std::memory_order_release); }

  // Read after enter(), it is ordered after that: an advance() beyond it will see the worker.
  [[nodiscard]] Epoch current() const { return current_.load(); }

  // The epoch with which to label something that the caller has just made unreachable.
  [[nodiscard]] Epoch stamp() const {
    std::atomic_thread_fence(std::memory_order_seq_cst);
    return current_.load();
  }
  // Whether every worker that could have reached something with that label has left.
  [[nodiscard]] bool has_passed(Epoch stamp) const {
    return stamp < oldest_.load(std::memory_order_acquire);
  }

  // Starts a new epoch without waiting for anyone. One caller at a time.
  void advance() {
    Epoch oldest = current_.fetch_add(1) + 1;
    for (const Slot& slot : slots_) oldest = std::min(oldest, slot.entered.load());
    // A worker that announces an old epoch late cannot have seen what has already passed.
    if (oldest > oldest_.load(std::memory_order_relaxed)) {
      oldest_.store(oldest, std::memory_order_release);
    }
  }

 private:
  static constexpr Epoch kOutside = std::numeric_limits<Epoch>::max();
  struct alignas(2 * kCacheLineBytes) Slot {
    std::atomic<Epoch> entered{kOutside};
  };

  std::vector<Slot> slots_;
  std::atomic<Epoch> current_{1};
  std::atomic<Epoch> oldest_{1};
};

}  // namespace tickwork
