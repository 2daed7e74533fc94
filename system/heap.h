// The memory of records, versions and index nodes.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <map>
#include <new>
#include <utility>
#include <vector>

#include "config.h"
#include "system/arena.h"
#include "system/epochs.h"
#include "system/latch.h"
#include "system/ring_queue.h"
#include "system/sanitizers.h"

namespace tickwork {

// Carries freed blocks from heaps that have too many to heaps that have none, so that memory stays
// bounded when one worker inserts and another erases. Thread-safe.
class BlockDepot {
 public:
  void put(std::size_t block_bytes, void* batch);
  // Null if there is none. That answer is the common one, and writes nothing.
  void* take(std::size_t block_bytes) {
    const bool may_have = stock_of(block_bytes).load(std::memory_order_relaxed) != 0;
    return may_have ? take_latched(block_bytes) : nullptr;
  }

 private:
  void* take_latched(std::size_t block_bytes);
  std::atomic<std::uint32_t>& stock_of(std::size_t block_bytes) {
    return stock_[block_bytes / 16 % stock_.size()];
  }

  // The number of batches, by a hash of their block size.
  std::array<std::atomic<std::uint32_t>, 251> stock_{};
  Latch latch_;
  std::map<std::size_t, std::vector<void*>> batches_;
};

// One thread's allocator. Any heap of a depot may free any block of that depot's heaps, so they
// must all be destroyed together.
class alignas(kCacheLineBytes) Heap {
 public:
  Heap(BlockDepot& depot, const Epochs& epochs, Placement placement, std::size_t first_chunk_bytes)
      : depot_(depot), epochs_(epochs), arena_(placement, first_chunk_bytes) {}
  Heap(const Heap&) = delete;
  Heap& operator=(const Heap&) = delete;

  // What `bytes` really take: whole cache lines where that adds at most a third, so that most rows
  // neither share a line nor straddle an extra one.
  static constexpr std::size_t block_bytes(std::size_t bytes) {
    const std::size_t lines = (bytes + kCacheLineBytes - 1) / kCacheLineBytes * kCacheLineBytes;
    const std::size_t grains = (bytes + kGrainBytes - 1) / kGrainBytes * kGrainBytes;
    return lines * 3 <= grains * 4 ? lines : grains;
  }

  // Uninitialised. Throws RunError when memory runs out.
  std::byte* allocate(std::size_t bytes) {
    bytes = block_bytes(bytes);
    FreeList& list = list_of(bytes);
    if (list.head == nullptr && !refill(list, bytes)) {
      return arena_.allocate(bytes, bytes % kCacheLineBytes == 0 ? kCacheLineBytes : kGrainBytes);
    }
    Block* block = list.head;
    unpoison(block, bytes);
    list.head = block->next;
    --list.count;
    __builtin_prefetch(list.head, 1);
    return reinterpret_cast<std::byte*>(block);
  }

  void prefault(std::size_t bytes) { arena_.prefault(bytes); }
  [[nodiscard]] std::size_t mapped_bytes() const { return arena_.mapped_bytes(); }

  // For a block that no other thread can reach. Up to 2 KiB, it does not throw.
  void free(void* memory, std::size_t bytes) {
    bytes = block_bytes(bytes);
    FreeList& list = list_of(bytes);
    if (list.count == batch_length(bytes)) [[unlikely]] {
      set_aside(list, bytes);
    }
    list.head = new (memory) Block{list.head};
    ++list.count;
    poison(memory, bytes);
  }

  // For what has just been unlinked, and what workers inside an epoch may still be reading.
  void retire(void* memory, std::size_t bytes);
  void retire(Pages pages);
  // After this, retiring one Pages and `blocks` blocks does not throw.
  void reserve_retirement(std::size_t blocks = 1);

  // Frees what was retired and whose epoch has passed.
  void collect();
  // Frees everything that was retired. No worker may be inside an epoch.
  void collect_all();

 private:
  static constexpr std::size_t kGrainBytes = 16;
  static constexpr std::size_t kLargestSmallBlock = 2048;

  struct Block {
    Block* next;
  };
  struct FreeList {
    Block* head = nullptr;
    std::size_t count = 0;
    Block* spare_batch = nullptr;
  };
  struct RetiredBlock {
    Epoch stamp;
    void* memory;
    std::size_t bytes;
  };
  struct RetiredPages {
    Epoch stamp;
    Pages pages;
  };

  static constexpr std::size_t batch_length(std::size_t bytes) {
    return bytes <= kLargestSmallBlock ? 4096 : 64;
  }
  FreeList& list_of(std::size_t bytes) {
    return bytes <= kLargestSmallBlock ? small_lists_[bytes / kGrainBytes] : large_list_of(bytes);
  }
  FreeList& large_list_of(std::size_t bytes);
  bool refill(FreeList& list, std::size_t bytes) {
    list.head = list.spare_batch != nullptr ? std::exchange(list.spare_batch, nullptr)
                                            : static_cast<Block*>(depot_.take(bytes));
    list.count = list.head != nullptr ? batch_length(bytes) : 0;
    return list.head != nullptr;
  }
  void set_aside(FreeList& list, std::size_t bytes);
  template <class HasPassed>
  void collect_if(HasPassed has_passed);

  BlockDepot& depot_;
  const Epochs& epochs_;
  Arena arena_;
  std::array<FreeList, kLargestSmallBlock / kGrainBytes + 1> small_lists_;
  std::map<std::size_t, FreeList> large_lists_;
  RingQueue<RetiredBlock> retired_blocks_;
  std::vector<RetiredPages> retired_pages_;
};

}  // namespace tickwork
