// Locks a lock_bit word that readers take too, so that hundreds of workers can want it at once.
#pragma once

#include <algorithm>
#include <cstdint>

#include "concurrency_control/shared/lock_bit.h"
#include "system/random.h"

namespace tickwork::crowded_latch {

// Sets the word's lock bit, unless give_up(word) says so first. It is asked before each try.
//
// If every waiter tried at each release, their failures would keep the cache line from the holder.
// So a waiter looks again only after a random pause, which is longer each time.
template <class GiveUp>
bool lock_unless(lock_bit::Word& word, Random& random, GiveUp give_up) {
  constexpr std::uint64_t kFirstPauseNs = 100;
  constexpr std::uint64_t kLongestPauseNs = 50'000;
  for (std::uint64_t bound_ns = kFirstPauseNs;;
       bound_ns = std::min(2 * bound_ns, kLongestPauseNs)) {
    std::uint64_t seen = word.load();
    if (give_up(seen & ~lock_bit::kLocked)) return false;
    if (lock_bit::is_locked(seen)) {
      word.wait_while(seen);
    } else if (word.compare_exchange(seen, seen | lock_bit::kLocked)) {
      return true;
    }
    runtime::wait_ns(random.below(bound_ns));
  }
}

// Returns the word without its lock. Loading it again would wait for the compare-and-swap.
inline std::uint64_t lock(lock_bit::Word& word, Random& random) {
  std::uint64_t held = 0;
  lock_unless(word, random, [&](std::uint64_t value) { return held = value, false; });
  return held;
}

}  // namespace tickwork::crowded_latch
