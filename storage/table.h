#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "storage/entry.h"
#include "storage/entry_array.h"
#include "storage/hash_index.h"
#include "storage/ordered_index.h"
#include "system/shared.h"

namespace tickwork {

using TableId = std::uint16_t;

enum class IndexKind {
  kHash,     // point operations only
  kOrdered,  // scans too
  kArray,    // as kHash, but a key below `expected_rows` is a position in an array of rows
};

// A part of a packed key, for messages.
struct KeyField {
  const char* name;
  int bits;
  // The name in full, if `name` is short for it.
  const char* label = nullptr;
};

struct TableOptions {
  IndexKind index = IndexKind::kHash;
  // Sizes a hash index or an array. It is a hint: the table grows past it.
  std::size_t expected_rows = 0;
  // From the highest field to the lowest.
  std::vector<KeyField> key_fields{};
  // Raise it when the rows' bytes come to mean something else. Recovery refuses another version.
  std::uint32_t row_version = 0;
  // On a cluster, partition p is at server p mod the servers, and a protocol may go by it too.
  // Without this, a hash table is spread by a hash of the key. An ordered one is one partition, or
  // on a cluster is cut into ranges with equally many loaded rows.
  std::function<std::uint64_t(Key)> partition_of{};
  // On a cluster, every server has the whole table, and no transaction may write it.
  bool is_everywhere = false;
};

// A table's entries and their index, without the row's type or the protocol's.
//
// A key gets an entry when a transaction first touches it, whether or not its row exists, so that a
// missed look-up has a record to protect. An entry that holds nothing is removed in these steps:
//
//   1. One worker claims it, and so dooms it. Both marks are bits of the pointer in the index.
//   2. A look-up that finds it doomed clears that mark before it uses the entry.
//   3. If it is still doomed when the epoch of step 1 has passed, no transaction holds it. The
//      claimant removes it or, if it turned out to hold something, releases it.
//
// So no transaction ever sees a dead record, and no protocol has a state for one. An array's
// entries are there from the start, and are never claimed.
// Callers are inside an epoch unless a function says otherwise. A `finger` is the calling thread's
// for this table, or null.
class TableBase {
 public:
  TableBase(TableId id, std::string name, std::size_t row_bytes, TableOptions options,
            HeaderFormat header, Heap& heap);
  virtual ~TableBase() = default;

  // About what a table takes when it holds `rows` rows, as expected.
  static std::uint64_t estimate_bytes(std::uint64_t rows, std::size_t row_bytes, IndexKind index,
                                      std::size_t header_bytes);

  [[nodiscard]] TableId id() const { return id_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::size_t row_bytes() const { return layout_.row_bytes; }
  [[nodiscard]] const EntryLayout& layout() const { return layout_; }
  [[nodiscard]] bool is_ordered() const { return hash_ == nullptr; }
  [[nodiscard]] const OrderedIndex& ordered_index() const { return *ordered_; }
  // Such as "17" or "(w=1, d=3)".
  [[nodiscard]] std::string describe_key(Key key) const;
  // Such as "17" or "warehouse 1, district 3".
  [[nodiscard]] std::string spell_key(Key key) const;

  // Call it once the table is loaded, and before the next.
  void split_among(int servers);
  // Any number; whoever has n places takes it mod n.
  [[nodiscard]] std::uint64_t partition_of(Key key) const;
  [[nodiscard]] int server_of(Key key) const {
    return static_cast<int>(partition_of(key) % servers_);
  }
  [[nodiscard]] bool is_everywhere() const { return is_everywhere_; }

  // `owner` stands for a database. A transaction has none outside its body.
  void set_owner(const void* owner) { owner_ = owner; }
  // Throws std::logic_error if the table is another's.
  void check_owner(const void* owner) const {
    if (owner != owner_) [[unlikely]] {
      refuse_user(owner);
    }
  }

  // Null if the table is not ordered.
  [[nodiscard]] Finger* finger_in(Fingers& fingers) const {
    return is_ordered() ? &fingers.of(id_) : nullptr;
  }

  // Of an entry that may be doomed, only an ordered table's marks and peek_guard() may be used.
  static Entry* entry_of(IndexValue value) {
    return reinterpret_cast<Entry*>(value & ~(kClaimed | kDoomed));
  }
  // Null if the index value is missing or doomed.
  static Entry* live_entry(IndexValue value) {
    return (value & kDoomed) != 0 ? nullptr : entry_of(value);
  }
  // Null if the key has no entry or a doomed one; acquire() then gives one.
  [[nodiscard]] Entry* find_live(Key key, Finger* finger = nullptr) const {
    return array_.has(key) ? array_[key] : live_entry(find(key, finger));
  }

  struct Acquired {
    Entry* entry;
    bool created;
  };
  // If `announced`, an entry that it creates in an ordered table starts so; see GapMarks.
  Acquired acquire(Key key, Heap& heap, Finger* finger = nullptr, bool announced = false);

  // The place is null unless the key is hashed.
  HashIndex::Place prefetch_index(Key key) const {
    if (is_ordered()) return ordered_->prefetch(key), nullptr;
    return array_.has(key) ? nullptr : hash_->prefetch(key);
  }
  // find_live(), which also starts to fetch the entry. For a key that an ordered table lacks, it
  // fetches the entry before: an insert and a scan read that one's guard. `place` is null, or what
  // prefetch_index() has given in this epoch.
  Entry* find_and_prefetch(Key key, Fingers& fingers, bool to_write,
                           HashIndex::Place place = nullptr) const {
    if (place == nullptr && is_ordered()) {
      return find_and_prefetch_ordered(key, fingers.of(id_), to_write);
    }
    Entry* entry = place != nullptr ? live_entry(hash_->find(key, place)) : find_live(key);
    if (entry != nullptr) prefetch_entry(entry, to_write);
    return entry;
  }
  // `to_write` is about the first line, which has the row's header.
  void prefetch_entry(const Entry* entry, bool to_write = false) const {
    const auto* bytes = reinterpret_cast<const char*>(entry);
    to_write ? prefetch_for_write(bytes) : __builtin_prefetch(bytes);
    if (prefetch_bytes_ > kCacheLineBytes) __builtin_prefetch(bytes + kCacheLineBytes);
    for (std::size_t at = 2 * kCacheLineBytes; at < prefetch_bytes_; at += kCacheLineBytes) {
      __builtin_prefetch(bytes + at);
    }
  }
  // Asks for the lines of a row that is going to be installed.
  void prefetch_row_for_write(const Entry* entry) const {
    const auto* bytes = reinterpret_cast<const char*>(entry);
    for (std::size_t at = 0; at < prefetch_bytes_; at += kCacheLineBytes) {
      prefetch_for_write(bytes + at);
    }
  }

  // For a simulated worker. `record` is the row's or the guard's.
  [[gnu::cold]] void tell_scheduler(runtime::Event event, const std::byte* record, Key key,
                                    bool is_guard) const;

  // Step 1. False if another worker has the claim, or the entry is in the array.
  bool claim(Key key, Entry* entry, Finger* finger = nullptr);
  // The rest are for the claimant.
  [[nodiscard]] bool is_doomed(Key key, Finger* finger = nullptr) const {
    return (find(key, finger) & kDoomed) != 0;
  }
  // Step 1 again, after a look-up cleared the mark.
  void doom_again(Key key, Entry* entry);
  // The answer counts only if the release() or remove() that follows succeeds.
  [[nodiscard]] bool holds_nothing(Entry* entry) const;
  // Step 3. Both fail if the entry is no longer doomed.
  bool release(Key key, Entry* entry);
  bool remove(Key key, Entry* entry, Heap& heap, Finger* finger = nullptr);
  // Later entries start no lower than this. Call it before remove().
  void raise_floor(Timestamp floor);

  // These need no epoch, and no transaction may be running.
  void for_each_entry(FunctionRef<void(Key, Entry*)> visit) const;
  void for_each_stored_row(FunctionRef<void(Key, const std::byte*)> visit) const;
  void for_each_stored_row(Key from, Key to, FunctionRef<void(Key, const std::byte*)> visit) const;
  [[nodiscard]] Entry* stored_entry(Key key) const {
    return array_.has(key) ? array_[key] : entry_of(find(key));
  }
  // Null if the row does not exist.
  [[nodiscard]] const std::byte* stored_row(Key key) const;
  struct StoredEntry {
    Key key;
    Entry* entry;
  };
  // Visits all entries in parallel, some thousands at a time.
  void for_each_part(FunctionRef<void(std::span<const StoredEntry>)> visit) const;
  // See HeaderFormat. 0 if the protocol does not say.
  [[nodiscard]] Timestamp written_at(Entry* entry) const {
    return header_.written_at != nullptr ? header_.written_at(EntryLayout::row_record(entry)) : 0;
  }
  // Links an entry's guard in place.
  Guard& link_stored_guard(Entry* entry) const;

 private:
  static constexpr IndexValue kClaimed = 2;
  static constexpr IndexValue kDoomed = 4;

  static IndexValue marked(Entry* entry, IndexValue marks) {
    return reinterpret_cast<IndexValue>(entry) | marks;
  }
  [[nodiscard]] IndexValue find(Key key, Finger* finger = nullptr) const {
    return is_ordered() ? ordered_->find(key, finger) : hash_->find(key);
  }
  Entry* find_and_prefetch_ordered(Key key, Finger& finger, bool to_write) const;
  bool change_marks(Key key, Entry* entry, IndexValue from, IndexValue to,
                    Finger* finger = nullptr);
  // Calls visit(from, to) in parallel, on ranges that together cover an ordered table.
  void for_each_range(FunctionRef<void(Key, Key)> visit) const;
  [[nodiscard]] std::string list_fields(Key key, bool in_words) const;
  // Calls visit(from, to) in parallel, on ranges that together cover the array.
  void for_each_array_range(FunctionRef<void(Key, Key)> visit) const;
  Entry* construct(Entry* entry, bool announced) const;
  [[noreturn, gnu::cold]] void refuse_user(const void* owner) const;

  EntryArray array_;  // the index has only the keys that this has not
  std::unique_ptr<HashIndex> hash_;
  std::unique_ptr<OrderedIndex> ordered_;
  EntryLayout layout_;
  std::size_t prefetch_bytes_;
  TableId id_;
  const void* owner_ = nullptr;
  HeaderFormat header_;
  std::string name_;
  std::vector<KeyField> key_fields_;
  std::function<std::uint64_t(Key)> partition_of_;
  bool is_everywhere_;
  int servers_ = 1;
  std::vector<Key> range_starts_;  // of every server but the first
  alignas(kCacheLineBytes) std::atomic<Timestamp> floor_{0};
};

// The row type of a table whose row size is set at run time. Its rows are `std::byte*`.
using Bytes = std::byte[];

template <class Row>
using RowData = std::remove_extent_t<Row>;

template <class Row>
class Table : public TableBase {
  static_assert(std::is_trivially_copyable_v<Row>, "rows are copied as bytes");
  static_assert(alignof(Row) <= 8, "rows are aligned to 8 bytes");

 public:
  using TableBase::TableBase;

  // The committed rows, outside any transaction; none may be running. An ordered table is visited
  // in ascending order. `visit` takes (Key, const Row*).
  template <class Visit>
  void for_each(Visit&& visit) const {
    for_each_stored_row([&](Key key, const std::byte* row) {
      visit(key, reinterpret_cast<const RowData<Row>*>(row));
    });
  }
  // The same for a range of an ordered table, both ends included.
  template <class Visit>
  void for_each(Key from, Key to, Visit&& visit) const {
    for_each_stored_row(from, to, [&](Key key, const std::byte* row) {
      visit(key, reinterpret_cast<const RowData<Row>*>(row));
    });
  }
  [[nodiscard]] const RowData<Row>* peek(Key key) const {
    return reinterpret_cast<const RowData<Row>*>(stored_row(key));
  }
};

}  // namespace tickwork
