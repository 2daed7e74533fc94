// Old versions of records, for multi-version protocols.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <utility>

#include "storage/entry.h"
#include "system/heap.h"
#include "system/ring_queue.h"
#include "system/shared.h"

namespace tickwork {

// A version that is not the newest; its value follows it. The newest is in the record itself.
//
// A chain runs from newer to older and is never cut. A version is freed once no transaction can be
// earlier than the version after it, and no search then gets as far as the pointer to it.
struct Version {
  Version(Timestamp written, Timestamp read, Version* next)
      : wts(written), rts(read), older(next) {}

  const Timestamp wts;
  Shared<Timestamp> rts;
  Shared<Version*> older;

  [[nodiscard]] std::byte* value() { return reinterpret_cast<std::byte*>(this + 1); }
};

// One worker's supply of versions, and the queue in which they wait to be freed.
//
// Versions die in about the order of their birth, and are out of the cache by then. So they are cut
// one after another from chunks, and a chunk is freed whole, without touching them again.
class VersionStore {
 public:
  explicit VersionStore(Heap& heap) : heap_(heap) {}

  // Uninitialised.
  Version* allocate(std::size_t value_bytes) {
    const std::size_t bytes = sizeof(Label) + sizeof(Version) + value_bytes;
    if (bytes > static_cast<std::size_t>(end_ - next_)) [[unlikely]] {
      start_chunk(bytes);
    }
    Label* label = new (std::exchange(next_, next_ + bytes)) Label{current_};
    ++current_->users;
    for (std::size_t at = 0; at < std::min(bytes, kLookAheadBytes); at += kCacheLineBytes) {
      prefetch_for_write(next_ + kLookAheadBytes + at);
    }
    return reinterpret_cast<Version*>(label + 1);
  }
  // For one that never entered a chain.
  void free(Version* version, std::size_t value_bytes) {
    poison(version, sizeof(Version) + value_bytes);
    release(chunk_of(version));
  }

  // After this, `count` calls of retire() do not throw.
  void reserve(std::size_t count) { retired_.reserve_more(count); }
  // The version is in a chain, and the one after it was written at `end`.
  void retire(Version* version, std::size_t value_bytes, Timestamp end) {
    retired_.push({end, chunk_of(version), version, value_bytes});
  }

  // Frees what no transaction at or above `watermark` can read, and returns how many.
  std::size_t collect(Timestamp watermark) {
    std::size_t count = 0;
    for (; !retired_.empty() && retired_.front().end < watermark; retired_.pop(), ++count) {
      poison(retired_.front().version, sizeof(Version) + retired_.front().value_bytes);
      release(retired_.front().chunk);
    }
    return count;
  }

 private:
  static constexpr std::size_t kChunkBytes = 16 << 10;
  static constexpr std::size_t kLookAheadBytes = 512;

  struct Chunk {
    std::size_t bytes;
    std::size_t users;  // its versions, and the store while it cuts from it
  };
  // Precedes each version.
  struct Label {
    Chunk* chunk;
  };
  struct Retired {
    Timestamp end;
    Chunk* chunk;
    Version* version;
    std::size_t value_bytes;
  };

  static Chunk* chunk_of(Version* version) { return reinterpret_cast<Label*>(version)[-1].chunk; }

  // A version that is large against a chunk gets one of its own size, so that little is wasted.
  [[gnu::noinline]] void start_chunk(std::size_t needed) {
    const std::size_t bytes = needed > kChunkBytes / 8 ? sizeof(Chunk) + needed : kChunkBytes;
    std::byte* memory = heap_.allocate(bytes);
    if (current_ != nullptr) release(current_);
    current_ = new (memory) Chunk{bytes, 1};
    next_ = memory + sizeof(Chunk);
    end_ = memory + bytes;
  }
  void release(Chunk* chunk) {
    if (--chunk->users == 0) [[unlikely]] {
      heap_.free(chunk, chunk->bytes);
    }
  }

  Heap& heap_;
  Chunk* current_ = nullptr;
  std::byte* next_ = nullptr;
  std::byte* end_ = nullptr;
  RingQueue<Retired> retired_;
};

}  // namespace tickwork
