#include "storage/table.h"

#include <algorithm>
#include <array>
#include <new>
#include <stdexcept>
#include <utility>

#include "system/parallel.h"
#include "system/random.h"

namespace tickwork {
namespace {

constexpr std::size_t kKeysPerRange = 1 << 14;

// Beyond this, the hardware's own prefetcher follows the copy.
constexpr std::size_t kMostPrefetchBytes = 1024;

// How far from an entry's start to prefetch, at cache-line strides, to cover all its lines.
std::size_t prefetch_span(std::size_t entry_bytes) {
  const bool aligned = Heap::block_bytes(entry_bytes) % kCacheLineBytes == 0;
  return std::min(entry_bytes + (aligned ? 0 : kCacheLineBytes / 2), kMostPrefetchBytes);
}

}  // namespace

TableBase::TableBase(TableId id, std::string name, std::size_t row_bytes, TableOptions options,
                     HeaderFormat header, Heap& heap)
    : layout_(header.bytes, row_bytes, options.index == IndexKind::kOrdered),
      prefetch_bytes_(prefetch_span(layout_.entry_bytes)),
      id_(id),
      header_(header),
      name_(std::move(name)),
      key_fields_(std::move(options.key_fields)),
      partition_of_(std::move(options.partition_of)),
      is_everywhere_(options.is_everywhere) {
  if (options.index == IndexKind::kOrdered) {
    ordered_ = std::make_unique<OrderedIndex>(heap);
    // A fence at key 0 gives every key a linked guard at or below it.
    link_stored_guard(acquire(0, heap).entry).fence = true;
    return;
  }
  if (options.index == IndexKind::kArray && options.expected_rows != 0) {
    array_ = EntryArray(options.expected_rows, layout_.entry_bytes);
  }
  hash_ = std::make_unique<HashIndex>(options.expected_rows - array_.size());
  for_each_array_range([&](Key from, Key to) {
    for (Key key = from; key <= to; ++key) construct(array_[key], false);
  });
}

std::uint64_t TableBase::estimate_bytes(std::uint64_t rows, std::size_t row_bytes, IndexKind index,
                                        std::size_t header_bytes) {
  constexpr std::size_t kTreeBytesPerKey = 24;
  const bool ordered = index == IndexKind::kOrdered;
  return rows * Heap::block_bytes(EntryLayout(header_bytes, row_bytes, ordered).entry_bytes) +
         (ordered ? rows * kTreeBytesPerKey
                  : HashIndex::initial_bytes(index == IndexKind::kArray ? 0 : rows));
}

void TableBase::split_among(int servers) {
  servers_ = servers;
  range_starts_.clear();
  if (partition_of_ || !is_ordered()) return;
  std::vector<Key> keys;
  for_each_stored_row([&](Key key, const std::byte* /*row*/) { keys.push_back(key); });
  for (int server = 1; server < servers; ++server) {
    range_starts_.push_back(keys.empty() ? kMaxKey / servers * server
                                         : keys[keys.size() * server / servers]);
  }
}

std::uint64_t TableBase::partition_of(Key key) const {
  if (partition_of_) return partition_of_(key);
  if (!is_ordered()) return mix_bits(key);
  return std::upper_bound(range_starts_.begin(), range_starts_.end(), key) - range_starts_.begin();
}

void TableBase::tell_scheduler(runtime::Event event, const std::byte* record, Key key,
                               bool is_guard) const {
  const std::size_t value_bytes = is_guard ? sizeof(Guard) : layout_.value_bytes;
  runtime::scheduler->note(event,
                           {.address = record,
                            .header_bytes = static_cast<std::uint32_t>(header_.bytes),
                            .value_bytes = static_cast<std::uint32_t>(value_bytes),
                            .space = static_cast<std::uint16_t>(id_ * 2 + (is_guard ? 1 : 0)),
                            .key = key,
                            .is_in_array = array_.has(key)});
}

void TableBase::refuse_user(const void* owner) const {
  throw std::logic_error("table " + name_ +
                         (owner != nullptr ? " belongs to another database"
                                           : " was used by a transaction whose body had returned"));
}

std::string TableBase::describe_key(Key key) const {
  return key_fields_.empty() ? std::to_string(key) : "(" + list_fields(key, false) + ")";
}

std::string TableBase::spell_key(Key key) const {
  return key_fields_.empty() ? std::to_string(key) : list_fields(key, true);
}

std::string TableBase::list_fields(Key key, bool in_words) const {
  int shift = 0;
  for (const KeyField& field : key_fields_) shift += field.bits;
  std::string text;
  for (const KeyField& field : key_fields_) {
    shift -= field.bits;
    if (!text.empty()) text += ", ";
    text.append(in_words && field.label != nullptr ? field.label : field.name);
    text += in_words ? ' ' : '=';
    text += std::to_string(key >> shift & kMaxKey >> (64 - field.bits));
  }
  return text;
}

// The index's latch orders this after the removal of the key's last entry, and so after the
// raise_floor() that went with it.
Entry* TableBase::construct(Entry* entry, bool announced) const {
  const Timestamp floor = floor_.load(std::memory_order_relaxed);
  header_.construct(EntryLayout::row_record(entry), floor);
  layout_.set_exists(layout_.stored_row(entry), false);
  if (is_ordered()) {
    header_.construct(layout_.guard_record(entry), floor);
    layout_.stored_guard(entry) = {};
    new (&layout_.marks(entry)) GapMarks(announced);
  }
  return entry;
}

TableBase::Acquired TableBase::acquire(Key key, Heap& heap, Finger* finger, bool announced) {
  if (array_.has(key)) return {array_[key], false};
  bool created = false;
  const auto make = [&] {
    created = true;
    return marked(
        construct(reinterpret_cast<Entry*>(heap.allocate(layout_.entry_bytes)), announced), 0);
  };
  while (true) {
    const IndexValue value = is_ordered() ? ordered_->find_or_insert(key, heap, make, finger)
                                          : hash_->find_or_insert(key, heap, make);
    Entry* entry = entry_of(value);
    if ((value & kDoomed) == 0 || change_marks(key, entry, kClaimed | kDoomed, kClaimed)) {
      return {entry, created};
    }
  }
}

Entry* TableBase::find_and_prefetch_ordered(Key key, Finger& finger, bool to_write) const {
  IndexItem nearest{};
  ordered_->collect(key, 0, Direction::kDescending, {&nearest, 1}, &finger);
  Entry* entry = live_entry(nearest.value);
  if (entry != nullptr) prefetch_entry(entry, to_write);
  return nearest.key == key ? entry : nullptr;
}

bool TableBase::change_marks(Key key, Entry* entry, IndexValue from, IndexValue to,
                             Finger* finger) {
  return is_ordered()
             ? ordered_->compare_exchange(key, marked(entry, from), marked(entry, to), finger)
             : hash_->compare_exchange(key, marked(entry, from), marked(entry, to));
}

bool TableBase::claim(Key key, Entry* entry, Finger* finger) {
  return !array_.has(key) && change_marks(key, entry, 0, kClaimed | kDoomed, finger);
}

void TableBase::doom_again(Key key, Entry* entry) {
  change_marks(key, entry, kClaimed, kClaimed | kDoomed);
}

// The loads are atomic because a transaction may have just revived the entry.
bool TableBase::holds_nothing(Entry* entry) const {
  const auto* exists = reinterpret_cast<const char*>(layout_.stored_row(entry) + layout_.row_bytes);
  return __atomic_load_n(exists, __ATOMIC_RELAXED) == 0 &&
         !(is_ordered() && layout_.peek_guard(entry).linked);
}

bool TableBase::release(Key key, Entry* entry) {
  return change_marks(key, entry, kClaimed | kDoomed, 0);
}

// Only a walk through an ordered table follows a doomed pointer, for the marks.
bool TableBase::remove(Key key, Entry* entry, Heap& heap, Finger* finger) {
  const IndexValue doomed = marked(entry, kClaimed | kDoomed);
  if (!(is_ordered() ? ordered_->erase(key, doomed, heap, finger) : hash_->erase(key, doomed))) {
    return false;
  }
  is_ordered() ? heap.retire(entry, layout_.entry_bytes) : heap.free(entry, layout_.entry_bytes);
  return true;
}

void TableBase::raise_floor(Timestamp floor) {
  for (Timestamp seen = floor_.load();
       seen < floor && !floor_.compare_exchange_weak(seen, floor);) {
  }
}

void TableBase::for_each_entry(FunctionRef<void(Key, Entry*)> visit) const {
  for (Key key = 0; array_.has(key); ++key) visit(key, array_[key]);
  const auto visit_item = [&](IndexItem item) { visit(item.key, entry_of(item.value)); };
  if (is_ordered()) {
    ordered_->for_each(0, kMaxKey, visit_item);
  } else {
    hash_->for_each(visit_item);
  }
}

void TableBase::for_each_stored_row(FunctionRef<void(Key, const std::byte*)> visit) const {
  for_each_entry([&](Key key, Entry* entry) {
    if (layout_.exists(layout_.stored_row(entry))) visit(key, layout_.stored_row(entry));
  });
}

void TableBase::for_each_stored_row(Key from, Key to,
                                    FunctionRef<void(Key, const std::byte*)> visit) const {
  if (!is_ordered()) throw std::logic_error("table " + name_ + " has a hash index, so no ranges");
  ordered_->for_each(from, to, [&](IndexItem item) {
    const std::byte* value = layout_.stored_row(entry_of(item.value));
    if (layout_.exists(value)) visit(item.key, value);
  });
}

const std::byte* TableBase::stored_row(Key key) const {
  Entry* entry = stored_entry(key);
  const bool exists = entry != nullptr && layout_.exists(layout_.stored_row(entry));
  return exists ? layout_.stored_row(entry) : nullptr;
}

void TableBase::for_each_range(FunctionRef<void(Key, Key)> visit) const {
  std::vector<Key> starts;
  std::size_t count = 0;
  for_each_entry([&](Key key, Entry* /*entry*/) {
    if (count++ % kKeysPerRange == 0) starts.push_back(key);
  });
  parallel_for(starts.size(), [&](std::size_t at) {
    visit(starts[at], at + 1 < starts.size() ? starts[at + 1] - 1 : kMaxKey);
  });
}

void TableBase::for_each_array_range(FunctionRef<void(Key, Key)> visit) const {
  if (array_.size() == 0) return;
  parallel_for((array_.size() - 1) / kKeysPerRange + 1, [&](std::size_t at) {
    visit(at * kKeysPerRange, std::min((at + 1) * kKeysPerRange, array_.size()) - 1);
  });
}

void TableBase::for_each_part(FunctionRef<void(std::span<const StoredEntry>)> visit) const {
  const auto visit_part = [&](auto for_each_item) {
    std::vector<StoredEntry> part;
    for_each_item([&](IndexItem item) { part.push_back({item.key, entry_of(item.value)}); });
    visit(part);
  };
  for_each_array_range([&](Key from, Key to) {
    visit_part([&](auto add) {
      for (Key key = from; key <= to; ++key) add(IndexItem{key, marked(array_[key], 0)});
    });
  });
  if (is_ordered()) {
    for_each_range([&](Key from, Key to) {
      visit_part([&](auto add) { ordered_->for_each(from, to, add); });
    });
  } else {
    parallel_for(HashIndex::kShards, [&](std::size_t shard) {
      visit_part([&](auto add) { hash_->for_each_in_shard(shard, add); });
    });
  }
}

Guard& TableBase::link_stored_guard(Entry* entry) const {
  Guard& guard = layout_.stored_guard(entry);
  new (&layout_.marks(entry)) GapMarks(true);
  guard.version = 1;
  guard.linked = true;
  return guard;
}

}  // namespace tickwork
