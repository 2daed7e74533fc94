#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "storage/index.h"
#include "system/function_ref.h"
#include "system/heap.h"
#include "system/latch.h"
#include "system/pages.h"

namespace tickwork {

// Open addressing with linear probing, in shards. Look-ups take no latch and write nothing. Writers
// latch one shard, and a shard grows on its own, so that no growth stops the whole table.
//
// A slot's key never changes once set: erase leaves a tombstone, which the next rebuild drops.
class HashIndex {
  struct Slot;

 public:
  static constexpr std::size_t kShards = 256;

  // Room for `expected_keys` is made at once; more only costs growth.
  explicit HashIndex(std::size_t expected_keys);
  static std::size_t initial_bytes(std::size_t expected_keys);

  // Where a look-up of a key begins. It is good until the caller leaves its epoch.
  using Place = const Slot*;
  Place prefetch(Key key) const {
    const Slots slots = slots_of(key);
    const Place place = &slots.first()[slots.home(key)];
    __builtin_prefetch(place);
    return place;
  }
  // As a find() at some moment since the place was given.
  [[nodiscard]] IndexValue find(Key key, Place place) const {
    const IndexValue value = place->value.load(std::memory_order_acquire);
    if (value > kTombstone && place->key.load(std::memory_order_relaxed) == key) [[likely]] {
      return value;
    }
    return find(key);
  }

  [[nodiscard]] IndexValue find(Key key) const {
    const IndexValue value = probe(slots_of(key), key).value;
    return value == kTombstone ? kEmpty : value;
  }

  // Calls `make` under the shard's latch if the key is missing.
  IndexValue find_or_insert(Key key, Heap& heap, FunctionRef<IndexValue()> make);
  bool compare_exchange(Key key, IndexValue expected, IndexValue desired);
  bool erase(Key key, IndexValue expected) { return compare_exchange(key, expected, kTombstone); }

  // No writer may be running.
  void for_each(FunctionRef<void(IndexItem)> visit) const;
  void for_each_in_shard(std::size_t shard, FunctionRef<void(IndexItem)> visit) const;
  [[nodiscard]] std::size_t slot_count() const;

 private:
  static constexpr IndexValue kEmpty = 0;
  static constexpr IndexValue kTombstone = 1;
  static constexpr int kShardBits = 8;
  static_assert(kShards == 1 << kShardBits);

  // The release store of `value` publishes `key`.
  struct Slot {
    std::atomic<Key> key;
    std::atomic<IndexValue> value;
  };

  // Keys that differ only in their lowest bits have their homes in one cache line, so a run of
  // consecutive keys takes a quarter of the misses.
  static constexpr Key kSlotsPerLine = kCacheLineBytes / sizeof(Slot);
  static std::uint64_t hash(Key key) { return key / kSlotsPerLine * 0x9E3779B97F4A7C15; }
  static std::size_t shard_of(Key key) { return hash(key) >> (64 - kShardBits); }

  // One shard's array in one word: its address, and in the low 6 bits 64 - log2(capacity).
  struct Slots {
    std::uintptr_t word;

    static Slots at(std::byte* memory, std::size_t capacity);
    [[nodiscard]] Slot* first() const {
      return reinterpret_cast<Slot*>(word & ~std::uintptr_t{63});
    }
    [[nodiscard]] std::size_t mask() const { return ~std::size_t{0} >> (word & 63); }
    [[nodiscard]] std::size_t capacity() const { return mask() + 1; }
    [[nodiscard]] std::size_t home(Key key) const {
      return (hash(key) << kShardBits >> (word & 63)) ^ key % kSlotsPerLine;
    }
  };

  struct alignas(kCacheLineBytes) Shard {
    Latch latch;
    bool in_heap = false;     // the array is a heap block; else `pages`, or part of `first_arrays_`
    bool is_mapping = false;  // a thread is getting its next array, outside the latch
    std::size_t used = 0;     // slots with a key
    std::size_t live = 0;     // those that are not tombstones
    Pages pages;
  };

  struct Probe {
    Slot* slot;
    IndexValue value;
  };
  // The key's slot, or the empty one where it would go. No array is ever full.
  static Probe probe(Slots slots, Key key) {
    for (std::size_t at = slots.home(key);; at = (at + 1) & slots.mask()) {
      Slot& slot = slots.first()[at];
      const IndexValue value = slot.value.load(std::memory_order_acquire);
      if (value == kEmpty || slot.key.load(std::memory_order_relaxed) == key) return {&slot, value};
    }
  }
  [[nodiscard]] Slots slots_of(Key key) const {
    return {arrays_[shard_of(key)].load(std::memory_order_acquire)};
  }
  void make_room(std::size_t shard, Heap& heap);
  void rebuild(std::size_t shard, std::size_t capacity, Pages pages, Heap& heap);

  // Apart from `shards_`, so that inserts do not disturb the cache lines that look-ups read.
  std::array<std::atomic<std::uintptr_t>, kShards> arrays_;
  std::array<Shard, kShards> shards_;
  Pages first_arrays_;
};

}  // namespace tickwork
