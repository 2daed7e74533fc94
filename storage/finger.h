#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "storage/index.h"
#include "system/epochs.h"

namespace tickwork {

class BTreeNode;
class OrderedIndex;

// The leaves of one B+tree that one thread used last. An operation on a key in one of them starts
// there and not at the root, which is the common case in queues, appends and read-then-write.
// It is good only while no node can be freed: inside one epoch, or during a load.
class Finger {
 public:
  struct Leaf {
    BTreeNode* node;
    std::uint32_t shape;  // the node covers the range below for as long as it keeps this shape
    Key lowest;
    Key highest;
  };

  // Forgets the leaves of any other tree.
  void turn_to(const OrderedIndex* index) {
    if (std::exchange(index_, index) != index) clear();
  }

  // Null if no leaf here covered the key.
  Leaf* find(Key key) {
    if (added_ == 0) return nullptr;
    if (covers(leaves_[last_], key)) return &leaves_[last_];
    for (std::size_t at = 0, count = std::min(added_, kLeaves); at < count; ++at) {
      if (covers(leaves_[at], key)) return &leaves_[last_ = at];
    }
    return nullptr;
  }
  // Takes the place of the oldest.
  void add(const Leaf& leaf) { leaves_[last_ = added_++ % kLeaves] = leaf; }
  void clear() { added_ = 0; }

 private:
  // Enough for both ends of a dozen queues; a miss compares with all of them.
  static constexpr std::size_t kLeaves = 32;

  static bool covers(const Leaf& leaf, Key key) {
    return key - leaf.lowest <= leaf.highest - leaf.lowest;
  }

  const OrderedIndex* index_ = nullptr;
  std::size_t added_ = 0;
  std::size_t last_ = 0;
  std::array<Leaf, kLeaves> leaves_;
};

// One thread's finger for each table.
class Fingers {
 public:
  // For a load.
  Fingers() = default;
  // For a worker, which calls of() inside an epoch. A finger outlasts its transaction until the
  // next epoch starts, since no node that was in the tree during an epoch is freed before then.
  explicit Fingers(const Epochs& epochs) : epochs_(&epochs) {}

  // Does not throw if it has been called for the table before.
  Finger& of(std::size_t table) {
    if (table >= held_.size() || held_[table] == nullptr) [[unlikely]] {
      add(table);
    }
    const Epoch current = epochs_ != nullptr ? epochs_->current() : 0;
    Held& held = *held_[table];
    if (held.epoch != current) {
      held.epoch = current;
      held.finger.clear();
    }
    return held.finger;
  }

 private:
  struct Held {
    Epoch epoch = 0;
    Finger finger;
  };

  [[gnu::noinline]] void add(std::size_t table) {
    held_.resize(std::max(held_.size(), table + 1));
    held_[table] = std::make_unique<Held>();
  }

  const Epochs* epochs_ = nullptr;
  std::vector<std::unique_ptr<Held>> held_;
};

}  // namespace tickwork
