// A node of the B+tree in ordered_index.h.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "config.h"
#include "storage/index.h"

namespace tickwork {

// Sorted items. In an inner node the values are children, and key(i) is the lowest key that child i
// may hold; key(0) is not used.
//
// A reader notes the version, reads, and trusts what it read only if unchanged_since() holds. Every
// field that changes is atomic, so that this race is defined. A writer turns the version that it
// noted into the lock. A node that leaves the tree stays locked for good.
class BTreeNode {
 public:
  static constexpr std::size_t kCapacity = 63;

  // A leaf has height 0.
  explicit BTreeNode(int height) : height_(height) {}

  //    63      32 31        1     0
  //   |  shape   |  changes  | locked |      The shape rises when the node's range shrinks.
  [[nodiscard]] std::uint64_t version() const { return version_.load(std::memory_order_acquire); }
  static bool is_locked(std::uint64_t version) { return (version & 1) != 0; }
  static std::uint32_t shape_of(std::uint64_t version) { return version >> kShapeShift; }
  [[nodiscard]] bool unchanged_since(std::uint64_t version) const {
    // Pairs with the fence in try_lock(): whoever read a writer's data also sees its lock.
    std::atomic_thread_fence(std::memory_order_acquire);
    return version_.load(std::memory_order_relaxed) == version;
  }
  bool try_lock(std::uint64_t version) {
    if (!version_.compare_exchange_strong(version, version + 1, std::memory_order_acquire)) {
      return false;
    }
    std::atomic_thread_fence(std::memory_order_release);
    return true;
  }
  void unlock() { version_.store(get(version_) + 1, std::memory_order_release); }
  void unlock_after_split() {
    version_.store(get(version_) + 1 + (std::uint64_t{1} << kShapeShift),
                   std::memory_order_release);
  }

  [[nodiscard]] bool is_leaf() const { return height_ == 0; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] std::size_t size() const { return get(size_); }
  [[nodiscard]] Key key(std::size_t at) const { return get(keys_[at]); }
  [[nodiscard]] IndexValue value(std::size_t at) const { return get(values_[at]); }
  [[nodiscard]] BTreeNode* child(std::size_t at) const {
    return reinterpret_cast<BTreeNode*>(value(at));
  }

  // All of a leaf; the keys of an inner node.
  void prefetch(bool leaf) const {
    const auto* bytes = reinterpret_cast<const char*>(this);
    const auto prefetch_half = [](const char* half) {
#pragma GCC unroll 8
      for (std::size_t at = 0; at < sizeof(BTreeNode) / 2; at += kCacheLineBytes) {
        __builtin_prefetch(half + at);
      }
    };
    prefetch_half(bytes);
    if (leaf) prefetch_half(bytes + sizeof(BTreeNode) / 2);
  }

  // The first position in [first, size) whose key is above `wanted`, else size.
  [[nodiscard]] std::size_t upper_bound(Key wanted, std::size_t first = 0) const {
    const std::size_t end = size();
    if (first >= end) return first;
    for (std::size_t length = end - first; length > 1;) {
      const std::size_t half = length / 2;
      first += key(first + half - 1) <= wanted ? half : 0;
      length -= half;
    }
    return first + (key(first) <= wanted ? 1 : 0);
  }

  // The same in a leaf that was used lately. A key in an ascending run is found without a search.
  [[nodiscard]] std::size_t upper_bound_near_last_insert(Key wanted) const {
    const std::size_t at = get(after_last_insert_);
    const std::size_t end = size();
    const bool is_there =
        at > 0 && at <= end && key(at - 1) <= wanted && (at == end || wanted < key(at));
    if (is_there) return at;
    prefetch(false);
    return upper_bound(wanted);
  }

  // The rest need the lock, or a node that is not yet in the tree.

  void set_value(std::size_t at, IndexValue new_value) { set(values_[at], new_value); }
  void insert(std::size_t at, IndexItem item) {
    for (std::size_t i = size(); i > at; --i) set_item(i, {key(i - 1), value(i - 1)});
    set_item(at, item);
    set(size_, size() + 1);
    set(after_last_insert_, at + 1);
  }
  void remove(std::size_t at) {
    for (std::size_t i = at + 1; i < size(); ++i) set_item(i - 1, {key(i), value(i)});
    set(size_, size() - 1);
  }
  // Moves the items from `first` on to an empty node.
  void move_tail(std::size_t first, BTreeNode& to) {
    for (std::size_t i = first; i < size(); ++i) to.set_item(i - first, {key(i), value(i)});
    set(to.size_, size() - first);
    set(size_, first);
  }
  // Whether an insert at this position would continue an ascending run.
  [[nodiscard]] bool continues_run(std::size_t at) const {
    return at > 0 && at == get(after_last_insert_);
  }

 private:
  static constexpr int kShapeShift = 32;

  template <class T>
  static T get(const std::atomic<T>& field) {
    return field.load(std::memory_order_relaxed);
  }
  template <class T>
  static void set(std::atomic<T>& field, std::uint64_t new_value) {
    field.store(static_cast<T>(new_value), std::memory_order_relaxed);
  }
  void set_item(std::size_t at, IndexItem item) {
    set(keys_[at], item.key);
    set(values_[at], item.value);
  }

  std::atomic<std::uint64_t> version_{0};
  std::atomic<std::uint16_t> size_{0};
  std::atomic<std::uint16_t> after_last_insert_{0};
  const int height_;
  std::array<std::atomic<Key>, kCapacity> keys_;
  std::array<std::atomic<IndexValue>, kCapacity> values_;
};
static_assert(sizeof(BTreeNode) == 1024);

}  // namespace tickwork
