#include "system/arena.h"

#include <algorithm>

namespace tickwork {
namespace {

// A chunk is charged to the memory budget before it is touched, so it must stay modest.
constexpr std::size_t kLargestChunkBytes = 4 * kHugePageBytes;

}  // namespace

void Arena::prefault(std::size_t bytes) {
  constexpr std::size_t kSmallestPageBytes = 4096;
  for (std::size_t done = 0; done < bytes; done += chunks_.back().size()) {
    const Pages& chunk =
        chunks_.emplace_back(std::min(bytes - done, kLargestChunkBytes), placement_);
    for (std::size_t at = 0; at < chunk.size(); at += kSmallestPageBytes) chunk.data()[at] = {};
    if (chunks_.size() == 1) enter_chunk(0);
  }
}

std::size_t Arena::mapped_bytes() const {
  std::size_t bytes = 0;
  for (const Pages& chunk : chunks_) bytes += chunk.size();
  return bytes;
}

std::byte* Arena::allocate_in_next_chunk(std::size_t bytes) {
  std::size_t index = chunks_.empty() ? 0 : current_ + 1;
  while (index < chunks_.size() && chunks_[index].size() < bytes) ++index;
  if (index == chunks_.size()) {
    chunks_.emplace_back(std::max(bytes, next_chunk_bytes_), placement_);
    next_chunk_bytes_ = std::min(next_chunk_bytes_ * 2, kLargestChunkBytes);
  }
  enter_chunk(index);
  next_ += bytes;
  return chunks_[index].data();
}

}  // namespace tickwork
