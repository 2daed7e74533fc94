#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "concurrency_control/shared/selection.h"
#include "system/shared.h"

namespace tickwork {

// The accesses that a commit writes, in the one order in which all workers lock: by table and key.
// Address order would be as free of deadlock, but would differ from run to run.
template <class AccessType>
class WriteSet {
 public:
  void collect(std::span<AccessType> accesses) {
    writes_.select(accesses, [](const AccessType& access) { return access.writes; });
    for (const AccessType* write : *this) prefetch_for_write(write->record);
    if (size() > 1) sort();
  }

  [[nodiscard]] bool empty() const { return size() == 0; }
  [[nodiscard]] std::size_t size() const { return writes_.size(); }
  [[nodiscard]] AccessType* const* begin() const { return writes_.begin(); }
  [[nodiscard]] AccessType* const* end() const { return writes_.end(); }

 private:
  // Up to here, counting each write's predecessors beats a sort, which mispredicts its branches.
  static constexpr std::size_t kMostCounted = 16;

  struct Keyed {
    Key key;
    std::uint16_t space;
    AccessType* access;
  };

  [[gnu::noinline]] void sort() {
    const auto is_elsewhere = [&](const AccessType* write) {
      return write->space != (*begin())->space;
    };
    if (std::none_of(begin(), end(), is_elsewhere)) return sort_one_space(writes_.begin(), size());
    if (!sort_each_space()) sort_copies(writes_.begin(), size());
  }

  void sort_one_space(AccessType** writes, std::size_t count) {
    count <= kMostCounted ? place_by_counting(writes, count) : sort_copies(writes, count);
  }

  // It goes by copies of the keys, since a large set's accesses are out of the cache.
  void sort_copies(AccessType** writes, std::size_t count) {
    keyed_.clear();
    for (AccessType* write : std::span(writes, count)) {
      keyed_.push_back({write->key, write->space, write});
    }
    std::sort(keyed_.begin(), keyed_.end(), [](const Keyed& a, const Keyed& b) {
      return a.space != b.space ? a.space < b.space : a.key < b.key;
    });
    for (const Keyed& keyed : keyed_) *writes++ = keyed.access;
  }

  static void place_by_counting(AccessType** writes, std::size_t count) {
    std::array<AccessType*, kMostCounted> unsorted;
    std::array<Key, kMostCounted> keys;
    for (std::size_t i = 0; i < count; ++i) keys[i] = (unsorted[i] = writes[i])->key;
    for (std::size_t i = 0; i < count; ++i) {
      std::size_t before = 0;
      for (std::size_t j = 0; j < count; ++j) before += keys[j] < keys[i] ? 1 : 0;
      writes[before] = unsorted[i];
    }
  }

  // A table's writes are often in order already. False if a table's number is too high for this.
  bool sort_each_space() {
    constexpr std::size_t kSpaces = 32;
    std::array<std::uint32_t, kSpaces + 1> starts{};
    for (const AccessType* write : *this) {
      if (write->space >= kSpaces) return false;
      ++starts[write->space + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    ungrouped_.assign(begin(), end());
    for (AccessType* write : ungrouped_) writes_.begin()[starts[write->space]++] = write;

    const auto by_key = [](const AccessType* a, const AccessType* b) { return a->key < b->key; };
    for (std::size_t space = 0, start = 0; start < size(); start = starts[space++]) {
      AccessType** first = writes_.begin() + start;
      const std::size_t count = starts[space] - start;
      if (!std::is_sorted(first, first + count, by_key)) sort_one_space(first, count);
    }
    return true;
  }

  Selection<AccessType> writes_;
  std::vector<AccessType*> ungrouped_;
  std::vector<Keyed> keyed_;
};

}  // namespace tickwork
