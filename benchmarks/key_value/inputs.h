#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "benchmarks/key_value/source.h"
#include "config.h"
#include "system/pages.h"

namespace tickwork::key_value {

// A ring ends with the transaction that reaches either count.
struct RingSize {
  // 0 for no ring.
  std::size_t operations = 0;
  std::size_t transactions = 0;
  // The most operations that a transaction can have.
  std::size_t longest = 1;

  // In operations.
  [[nodiscard]] std::size_t capacity() const;
};

// One worker's transactions: a ring that is drawn at once, or with no ring, drawn as they are
// needed.
class alignas(kCacheLineBytes) Inputs {
 public:
  struct Transaction {
    std::span<const Operation> operations;
    std::size_t writes;
    std::uint8_t type;
  };

  Inputs(std::unique_ptr<Source> source, const RingSize& size, Placement placement);

  // Valid until the next call.
  Transaction next() {
    if (next_ == end_) [[unlikely]] {
      start_lap();
    }
    Operation* const first = next_;
    Operation* last = first;
    std::size_t writes = last->writes();
    while (!last->is_last) writes += (++last)->writes();
    next_ = last + 1;
    __builtin_prefetch(next_ + std::min(kFetchedAhead, end_ - next_));
    if (binds_late_) [[unlikely]] {
      source_->bind({first, next_});
    }
    return {{first, next_}, writes, static_cast<std::uint8_t>(last->type)};
  }

  // The operations after the last call of next(), up to kLookAhead, if they can be known yet.
  [[nodiscard]] std::span<const Operation> upcoming(std::size_t most) const {
    return {next_, binds_late_ ? 0 : std::min(most, kLookAhead)};
  }

  void committed(const Transaction& transaction) {
    if (binds_late_) [[unlikely]] {
      source_->committed(transaction.operations);
    }
  }

 private:
  static constexpr std::ptrdiff_t kFetchedAhead = 256;

  void draw();
  void draw_ahead();
  void start_lap();

  Operation* next_ = nullptr;
  Operation* end_ = nullptr;  // of the lap; what comes next follows it in memory
  std::unique_ptr<Source> source_;
  bool binds_late_;
  Pages ring_;
  // With no ring: a short lap, and the transactions after it.
  std::vector<Operation> queue_;
  std::vector<Operation> drawn_;
};

}  // namespace tickwork::key_value
