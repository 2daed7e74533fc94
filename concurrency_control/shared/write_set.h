#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "concurrency_control/shared/selection.h"
#include "storage/index.h"

namespace tickwork {

struct KeyedWrite {
  Key key;
  std::uint16_t space;
  void* access;
};
void sort_for_locking(std::span<KeyedWrite> writes);

// The accesses that a commit writes, in the one order in which all workers lock: by table and key.
// Address order would be as free of deadlock, but would differ from run to run.
template <class AccessType>
class WriteSet : public Selection<AccessType> {
 public:
  void collect(std::span<AccessType> accesses) {
    this->select(accesses, [](const AccessType& access) { return access.writes; });
    if (this->size() > 1) sort(this->all());
  }

 private:
  using Writes = std::span<AccessType*>;

  // Up to here, counting each write's predecessors beats a sort, which mispredicts its branches.
  static constexpr std::size_t kMostCounted = 16;

  [[gnu::noinline]] void sort(Writes writes) {
    const auto is_elsewhere = [&](const AccessType* write) {
      return write->space != writes[0]->space;
    };
    if (std::none_of(writes.begin(), writes.end(), is_elsewhere)) return sort_one_space(writes);
    if (!sort_each_space(writes)) sort_copies(writes);
  }

  // A table's writes are often in order already. False if a table's number is too high for this.
  bool sort_each_space(Writes writes) {
    constexpr std::size_t kSpaces = 32;
    std::array<std::uint32_t, kSpaces + 1> starts{};
    for (const AccessType* write : writes) {
      if (write->space >= kSpaces) return false;
      ++starts[write->space + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    ungrouped_.assign(writes.begin(), writes.end());
    for (AccessType* write : ungrouped_) writes[starts[write->space]++] = write;

    const auto by_key = [](const AccessType* a, const AccessType* b) { return a->key < b->key; };
    for (std::size_t space = 0, start = 0; start < writes.size(); start = starts[space++]) {
      const Writes group = writes.subspan(start, starts[space] - start);
      if (!std::is_sorted(group.begin(), group.end(), by_key)) sort_one_space(group);
    }
    return true;
  }

  void sort_one_space(Writes writes) {
    writes.size() <= kMostCounted ? place_by_counting(writes) : sort_copies(writes);
  }

  static void place_by_counting(Writes writes) {
    const std::size_t count = writes.size();
    std::array<AccessType*, kMostCounted> unsorted;
    std::array<Key, kMostCounted> keys;
    for (std::size_t i = 0; i < count; ++i) keys[i] = (unsorted[i] = writes[i])->key;
    for (std::size_t i = 0; i < count; ++i) {
      std::size_t before = 0;
      for (std::size_t j = 0; j < count; ++j) before += keys[j] < keys[i] ? 1 : 0;
      writes[before] = unsorted[i];
    }
  }

  // It goes by copies of the keys, since a large set's accesses are out of the cache.
  void sort_copies(Writes writes) {
    keyed_.clear();
    for (AccessType* write : writes) keyed_.push_back({write->key, write->space, write});
    sort_for_locking(keyed_);
    for (std::size_t i = 0; i < writes.size(); ++i)
      writes[i] = static_cast<AccessType*>(keyed_[i].access);
  }

  std::vector<AccessType*> ungrouped_;
  std::vector<KeyedWrite> keyed_;
};

}  // namespace tickwork
