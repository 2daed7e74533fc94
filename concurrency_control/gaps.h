// Phantom protection, written once for every protocol.
//
// The linked guards of an ordered table (storage/entry.h) form a list of its keys. A scan reads the
// guards of the gaps that it crosses. An insert updates the guard of its gap and links its own; an
// erase unlinks its own and updates the one before. Guards are ordinary records, so the list is
// as serializable as the protocol, and a gap is split or merged only by a transaction that has
// written it, and so comes after every scan that read it. The B+tree only finds the guards.
//
// An optimistic transaction that is going to abort can see the list broken, and so can one under
// `none`. Every loop here still ends, because its key moves one way.
#pragma once

#include <algorithm>
#include <optional>

#include "concurrency_control/attempt.h"
#include "storage/index_cursor.h"
#include "system/function_ref.h"

namespace tickwork {

// Every function stops early if the attempt fails.
template <Protocol P>
class Gaps {
 public:
  // Gets each entry whose row may exist; returns whether to go on.
  using Visit = FunctionRef<bool(Key, Entry*)>;

  explicit Gaps(Attempt<P>& attempt)
      : attempt_(attempt), prefetch_(attempt.context().environment.options.prefetch) {}

  void begin() { recent_table_ = nullptr; }

  // For a row that starts to exist.
  [[gnu::noinline]] void link(TableBase& table, Key key, Entry* entry) {
    Guard* own = attempt_.template touch_guard<Intent::kUpdate>(table, key, entry);
    if (own == nullptr || own->linked) return;
    const std::optional<Gap> before = gap_to_change(table, key - 1);
    if (!before) return;
    *own = {.last = std::max(before->last, key), .linked = true, .fence = false};
    before->guard->last = key - 1;
    remember(table, {key, entry, own, own->last, true});
  }

  // For a row that ceases to exist.
  [[gnu::noinline]] void unlink(TableBase& table, Key key, Entry* entry) {
    Guard* own = attempt_.template touch_guard<Intent::kUpdate>(table, key, entry);
    if (own == nullptr || own->fence || !own->linked) return;
    const std::optional<Gap> before = gap_to_change(table, key - 1);
    if (!before) return;
    before->guard->last = std::max(own->last, before->last);
    own->linked = false;
  }

  // A key that has an entry is protected by its row record, so a run of consecutive keys needs no
  // guard. `expected` is about how many rows the caller wants.
  void scan_up(TableBase& table, Key from, Key to, std::size_t expected, Visit visit) {
    IndexCursor ahead(table, Direction::kAscending, to, expected, prefetch_,
                      attempt_.finger_of(table));
    Entry* previous = nullptr;
    for (Key key = from;; ++key) {
      attempt_.breakdown().enter(Phase::kIndex);
      Entry* entry = ahead.live_entry_at(key);
      if (entry == nullptr) {
        std::optional<Gap> gap;
        if (previous != nullptr) gap = read_gap(table, key - 1, previous);
        if (attempt_.failed()) return;
        gap = gap ? follow(table, *gap, key, false) : find_gap(table, key, false);
        if (!gap || (gap->key != key && gap->last >= to)) return;
        if (gap->key != key) key = gap->last + 1;
        attempt_.breakdown().enter(Phase::kIndex);
        entry = ahead.live_entry_at(key);
        if (entry == nullptr) entry = attempt_.locate(table, key);
      }
      if (!visit(key, entry) || key == to) return;
      previous = entry;
    }
  }

  void scan_down(TableBase& table, Key from, Key to, std::size_t expected, Visit visit) {
    IndexCursor behind(table, Direction::kDescending, 0, expected, prefetch_,
                       attempt_.finger_of(table));
    for (Key key = to;; --key) {
      attempt_.breakdown().enter(Phase::kIndex);
      Entry* entry = behind.live_entry_at(key);
      if (entry == nullptr) {
        const std::optional<Gap> gap = search_back(table, key, behind, false);
        if (!gap || gap->key < from) return;
        key = gap->key;
        entry = gap->entry;
      }
      if (!visit(key, entry) || key == from) return;
    }
  }

 private:
  // A linked guard as this transaction sees it. It covers the keys from `key` to `last`.
  struct Gap {
    Key key;
    Entry* entry;
    Guard* guard;
    Key last;
    bool is_written = false;  // if known
  };

  // Nothing if the guard is not linked, or after a conflict.
  std::optional<Gap> read_gap(TableBase& table, Key key, Entry* entry) {
    Guard* guard = attempt_.template touch_guard<Intent::kRead>(table, key, entry);
    if (guard == nullptr || !guard->linked) return std::nullopt;
    return Gap{key, entry, guard, std::max(guard->last, key)};
  }

  bool will_write(TableBase& table, Key key, Entry* entry) {
    return attempt_.template touch_guard<Intent::kWrite>(table, key, entry) != nullptr;
  }

  std::optional<Gap> gap_to_change(TableBase& table, Key key) {
    const std::optional<Gap> gap = find_gap(table, key, true);
    return gap && (gap->is_written || will_write(table, gap->key, gap->entry)) ? gap : std::nullopt;
  }

  // The gap that covers `key`. Nothing after a conflict.
  std::optional<Gap> find_gap(TableBase& table, Key key, bool to_change) {
    // Below serializable, only a write would show that the gap last used has gone stale.
    const bool may_reuse =
        to_change || attempt_.context().environment.options.isolation == Isolation::kSerializable;
    if (may_reuse && recent_table_ == &table && recent_.guard->linked && recent_.key <= key &&
        key <= recent_.guard->last) {
      recent_.last = recent_.guard->last;
      return recent_;
    }
    IndexCursor behind(table, Direction::kDescending, 0, 1, false, attempt_.finger_of(table));
    return search_back(table, key, behind, to_change);
  }

  // Any linked guard at or below the key leads to its gap, so doomed entries are passed over.
  std::optional<Gap> search_back(TableBase& table, Key key, IndexCursor& behind, bool to_change) {
    for (Key below = key;; --below) {
      attempt_.breakdown().enter(Phase::kIndex);
      const IndexItem item = *behind.seek(below);  // the fence at 0 is always there
      below = item.key;
      Entry* entry = below == 0 ? attempt_.locate(table, 0) : TableBase::live_entry(item.value);
      if (entry == nullptr) continue;
      if (const auto gap = read_gap(table, below, entry)) {
        return follow(table, *gap, key, to_change);
      }
      if (attempt_.failed()) return std::nullopt;
    }
  }

  // Walks the list up from `gap` to the one that covers `key`.
  std::optional<Gap> follow(TableBase& table, Gap gap, Key key, bool to_change) {
    while (gap.last < key) {
      attempt_.breakdown().enter(Phase::kIndex);
      const Key next = gap.last + 1;
      Entry* entry = attempt_.locate(table, next);
      if (const auto next_gap = read_gap(table, next, entry)) {
        gap = *next_gap;
        continue;
      }
      if (attempt_.failed()) return std::nullopt;
      // The list is broken: one of the two guards is stale. Writing both makes even a protocol
      // that does not validate reads notice, before a change is built on them.
      if (to_change && !(will_write(table, gap.key, gap.entry) && will_write(table, next, entry))) {
        return std::nullopt;
      }
      gap.last = last_before_next_entry(table, next);
    }
    remember(table, gap);
    return gap;
  }

  static Key last_before_next_entry(const TableBase& table, Key key) {
    if (key == kMaxKey) return key;
    IndexCursor ahead(table, Direction::kAscending, kMaxKey, 1, false);
    const IndexItem* item = ahead.seek(key + 1);
    return item != nullptr ? item->key - 1 : kMaxKey;
  }

  void remember(const TableBase& table, const Gap& gap) {
    recent_table_ = &table;
    recent_ = gap;
  }

  Attempt<P>& attempt_;
  bool prefetch_;
  // The gap last used. It saves the search in a run of inserts, and in an erase after a scan.
  const TableBase* recent_table_ = nullptr;
  Gap recent_{};
};

}  // namespace tickwork
