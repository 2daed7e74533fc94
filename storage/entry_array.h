#pragma once

#include <cstddef>

#include "storage/entry.h"
#include "system/heap.h"
#include "system/pages.h"

namespace tickwork {

// The entries of the keys from 0 up, side by side, so that finding one reads no memory. They are
// spaced as a heap would space them, and stay for good.
class EntryArray {
 public:
  EntryArray() = default;
  // The entries are not constructed. Throws RunError if they do not fit in memory.
  EntryArray(std::size_t count, std::size_t entry_bytes)
      : count_(count),
        stride_(Heap::block_bytes(entry_bytes)),
        pages_(bytes_of(count_, stride_), kInterleaved) {}

  [[nodiscard]] std::size_t size() const { return count_; }
  [[nodiscard]] bool has(Key key) const { return key < count_; }
  [[nodiscard]] Entry* operator[](Key key) const {
    return reinterpret_cast<Entry*>(pages_.data() + key * stride_);
  }

 private:
  static std::size_t bytes_of(std::size_t count, std::size_t stride) {
    constexpr std::size_t kMoreThanAnyMemory = std::size_t{1} << 60;
    return count < kMoreThanAnyMemory / stride ? count * stride : kMoreThanAnyMemory;
  }

  std::size_t count_ = 0;
  std::size_t stride_ = 0;
  Pages pages_;
};

}  // namespace tickwork
