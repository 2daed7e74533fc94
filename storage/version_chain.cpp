#include "storage/version_chain.h"

namespace tickwork {

void VersionStore::free(Version* version, std::size_t value_bytes) {
  Chunk* chunk = chunk_of(version);
  if (chunk->owner == this && --undecided_ == 0) next_ = decided_end_;
  poison(version, sizeof(Version) + value_bytes);
  release(chunk, 1);
}

std::size_t VersionStore::collect(Timestamp watermark) {
  const auto is_due = [&] { return !retired_.empty() && retired_.front().end < watermark; };
  std::size_t count = 0;
  while (is_due()) {
    Chunk* chunk = retired_.front().chunk;
    std::size_t run = 0;
    for (; is_due() && retired_.front().chunk == chunk; retired_.pop(), ++run) {
      poison(retired_.front().version, sizeof(Version) + retired_.front().value_bytes);
    }
    release(chunk, run);
    count += run;
  }
  return count;
}

Version* VersionStore::allocate_alone(std::size_t bytes) {
  std::byte* memory = heap_.allocate(sizeof(Chunk) + bytes);
  return label(memory + sizeof(Chunk), new (memory) Chunk{sizeof(Chunk) + bytes, this, 1});
}

void VersionStore::start_chunk() {
  std::byte* memory = heap_.allocate(kChunkBytes);
  if (current_ != nullptr) release(current_, kUsersWhileCutting - std::exchange(cut_, 0));
  current_ = new (memory) Chunk{kChunkBytes, this, kUsersWhileCutting};
  decided_end_ = next_ = memory + sizeof(Chunk);
  end_ = memory + kChunkBytes;
}

// Acquire and release: every other store's use of the chunk comes before it is freed.
void VersionStore::release(Chunk* chunk, std::size_t users) {
  if (chunk->users.fetch_sub(users, std::memory_order_acq_rel) == users) {
    heap_.free(chunk, chunk->bytes);
  }
}

}  // namespace tickwork
