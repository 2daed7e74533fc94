// Operations on a version word whose highest bit is a lock.
#pragma once

#include <cstdint>
#include <string>

#include "system/shared.h"

namespace tickwork::lock_bit {

using Word = Shared<std::uint64_t>;
inline constexpr std::uint64_t kLocked = std::uint64_t{1} << 63;

constexpr bool is_locked(std::uint64_t word) { return (word & kLocked) != 0; }

inline std::string describe(std::uint64_t word) { return is_locked(word) ? " locked" : ""; }

// Waits for the word to be unlocked, and returns it.
inline std::uint64_t load_unlocked(const Word& word) {
  std::uint64_t seen = word.load();
  while (is_locked(seen)) seen = word.wait_while(seen);
  return seen;
}

// Fails only if the word is locked. Otherwise `value` is the word without its lock.
inline bool try_lock(Word& word, std::uint64_t& value) {
  for (value = word.load(std::memory_order_relaxed); !is_locked(value);) {
    if (word.compare_exchange(value, value | kLocked)) return true;
  }
  return false;
}
inline bool try_lock(Word& word) {
  std::uint64_t value = 0;
  return try_lock(word, value);
}

inline void lock(Word& word) {
  while (!try_lock(word)) load_unlocked(word);
}

// For the holder: the word without its lock. Nobody else changes a locked word.
inline std::uint64_t held_value(const Word& word) { return word.peek() & ~kLocked; }

// Release: whoever sees the new word sees what was installed under the lock.
inline void unlock(Word& word, std::uint64_t value) {
  word.store(value, std::memory_order_release);
}
inline void unlock(Word& word) { unlock(word, held_value(word)); }

}  // namespace tickwork::lock_bit
