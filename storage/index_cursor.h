#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "storage/table.h"

namespace tickwork {

// Reads an ordered table's index ahead, in batches. What it returns is a hint that may be out of
// date: only guards say which rows exist. A batch's size never depends on the tree's shape, which
// keeps simulations reproducible after a parallel load.
class IndexCursor {
 public:
  IndexCursor(const TableBase& table, Direction direction, Key stop, std::size_t first_batch,
              bool prefetch, Finger* finger = nullptr)
      : table_(table),
        finger_(finger),
        direction_(direction),
        stop_(stop),
        batch_length_(std::min(first_batch, kLongestBatch)),
        prefetch_(prefetch) {}

  // The first item at `key` or beyond it; null if there is none up to the stop.
  const IndexItem* seek(Key key) {
    while (next_ < count_ && is_before(batch_[next_].key, key)) ++next_;
    if (next_ == count_ && !reached_stop_) refill(key);
    return next_ < count_ ? &batch_[next_] : nullptr;
  }

  // Null if the key has no entry, or a doomed one.
  Entry* live_entry_at(Key key) {
    const IndexItem* item = seek(key);
    return item != nullptr && item->key == key ? TableBase::live_entry(item->value) : nullptr;
  }

 private:
  static constexpr std::size_t kLongestBatch = 32;

  [[nodiscard]] bool is_before(Key a, Key b) const {
    return direction_ == Direction::kAscending ? a < b : a > b;
  }
  void refill(Key key) {
    next_ = 0;
    count_ = table_.ordered_index().collect(key, stop_, direction_,
                                            std::span(batch_.data(), batch_length_), finger_);
    reached_stop_ = count_ < batch_length_;
    batch_length_ = std::min(batch_length_ * 2, kLongestBatch);
    for (std::size_t i = 0; prefetch_ && i < count_; ++i) {
      if (Entry* entry = TableBase::live_entry(batch_[i].value)) table_.prefetch_entry(entry);
    }
  }

  const TableBase& table_;
  Finger* finger_;
  Direction direction_;
  Key stop_;
  std::size_t batch_length_;
  bool prefetch_;
  bool reached_stop_ = false;
  std::size_t next_ = 0;
  std::size_t count_ = 0;
  std::array<IndexItem, kLongestBatch> batch_;
};

}  // namespace tickwork
