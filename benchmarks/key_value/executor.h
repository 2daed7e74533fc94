// Carries out a list of operations inside a transaction.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "benchmarks/key_value/rows.h"
#include "benchmarks/key_value/source.h"
#include "concurrency_control/options.h"
#include "concurrency_control/typed_operations.h"
#include "system/random.h"

namespace tickwork::key_value {

// Where the records are.
struct Store {
  static constexpr std::size_t kMaxSizes = 4;

  [[nodiscard]] Table<Bytes>& table_of(std::uint32_t record) const {
    return *tables[record & (sizes - 1)];
  }
  [[nodiscard]] Key key_of(std::uint32_t record) const {
    return hashes_keys ? mix_bits(record) : record;
  }

  // A table has one row size, so records of several sizes take turns in several tables.
  std::array<Table<Bytes>*, kMaxSizes> tables{};
  std::size_t sizes = 1;  // a power of two
  bool hashes_keys = false;
  Fields fields;
};

// What a transaction did.
struct Effects {
  std::uint64_t modified = 0;
  std::uint64_t inserted = 0;
  std::uint64_t scanned = 0;
  // Operations that found no row, or inserts that found one.
  std::uint64_t missed = 0;
  std::uint64_t erased = 0;
};

// Rows that are hinted much sooner would leave the cache before their turn.
inline constexpr std::size_t kHintBatch = 32;

inline std::span<const Operation> batch_at(std::span<const Operation> operations, std::size_t at) {
  return operations.subspan(at, std::min(kHintBatch, operations.size() - at));
}

// For a cluster: the operations up to the first that a shot cannot have.
inline void name_shot(Shot& shot, const Store& store, std::span<const Operation> operations) {
  for (const Operation operation : operations) {
    Table<Bytes>& table = store.table_of(operation.record);
    const Key key = store.key_of(operation.record);
    if (operation.kind == Kind::kRead) {
      shot.read(table, key);
    } else if (operation.kind == Kind::kReadModifyWrite || operation.kind == Kind::kFieldWrite) {
      shot.update(table, key);
    } else if (operation.kind == Kind::kBlindWrite) {
      shot.put(table, key);
    } else {
      return;
    }
  }
}

// Reads and read-modify-writes of whole rows that exist, in one table whose keys are the records'
// numbers. It is kept apart from execute() because it is what most comparisons time.
//
// `upcoming` is empty, or the worker's next kLookAhead operations. Each transaction then hints the
// index for those that have just come into that view, and the rows that have come within half of
// it.
template <class Txn>
[[gnu::flatten]] Decision execute_plain(Txn& txn, Table<Bytes>& table,
                                        std::span<const Operation> operations,
                                        std::span<const Operation> upcoming = {}) {
  const std::size_t row_bytes = table.row_bytes();
  std::uint64_t checksum = 0;
  for (const Operation operation : operations) txn.will_touch(table, operation.record);
  const auto newest = [&](std::span<const Operation> view) {
    return view.last(std::min(operations.size(), view.size()));
  };
  const std::span<const Operation> near = upcoming.first(upcoming.size() / 2);
  const bool is_hinted = operations.size() <= near.size();
  for (const Operation operation : newest(upcoming)) txn.prefetch_index(table, operation.record);
  for (std::size_t at = 0; at < operations.size(); at += kHintBatch) {
    const std::span<const Operation> batch = batch_at(operations, at);
    if (!is_hinted) {
      for (const Operation operation : batch) txn.prefetch(table, operation.record);
    }
    for (const Operation operation : batch) {
      if (operation.writes()) {
        std::byte* row = txn.update(table, operation.record);
        if (row == nullptr) return retry;
        checksum ^= consume(row, row_bytes);
        change(row, row_bytes);
        txn.finished_writing(table, operation.record);
      } else {
        const std::byte* row = txn.read(table, operation.record);
        if (row == nullptr) return retry;
        checksum ^= consume(row, row_bytes);
      }
    }
  }
  for (const Operation operation : newest(near)) txn.prefetch(table, operation.record);
  asm volatile("" : : "r"(checksum));  // keeps the reads
  return commit;
}

// Any operations. `stamp` is what they write; it differs from every other transaction's, so that
// verification can tell whose write a read saw.
template <class Txn>
[[gnu::noinline]] Decision execute(Txn& txn, const Store& store,
                                   std::span<const Operation> operations, std::uint64_t stamp,
                                   Effects& effects) {
  effects = {};
  std::uint64_t checksum = 0;
  for (const Operation operation : operations) {
    txn.will_touch(store.table_of(operation.record), store.key_of(operation.record));
  }
  for (std::size_t at = 0; at < operations.size(); ++at) {
    if (at % kHintBatch == 0 && operations.size() > 1) {
      for (const Operation ahead : batch_at(operations, at)) {
        txn.prefetch(store.table_of(ahead.record), store.key_of(ahead.record));
      }
    }

    const Operation operation = operations[at];
    Table<Bytes>& table = store.table_of(operation.record);
    const Key key = store.key_of(operation.record);
    const std::size_t bytes = table.row_bytes();
    bool found = false;
    if (operation.kind == Kind::kRead) {
      const std::byte* row = txn.read(table, key);
      found = row != nullptr;
      if (found) checksum ^= store.fields.read(row, bytes, operation.argument);
    } else if (operation.kind == Kind::kScan) {
      const std::size_t field = store.fields.reads_all ? 0 : stamp % store.fields.count;
      effects.scanned += txn.scan(table, {.from = key, .limit = operation.argument},
                                  [&](Key /*key*/, const std::byte* row) {
                                    checksum ^= store.fields.read(row, bytes, field);
                                  });
      found = !txn.failed();
    } else if (operation.kind == Kind::kReadModifyWrite || operation.kind == Kind::kFieldWrite) {
      std::byte* row = txn.update(table, key);
      found = row != nullptr;
      if (found) {
        if (operation.kind == Kind::kReadModifyWrite) {
          checksum ^= store.fields.read(row, bytes, operation.argument);
        }
        store.fields.modify(row, bytes, operation.argument, stamp);
        ++effects.modified;
      }
    } else if (operation.kind == Kind::kErase) {
      found = txn.erase(table, key);
      effects.erased += found;
    } else {
      const bool inserts = operation.kind == Kind::kInsert;
      std::byte* row = inserts ? txn.insert(table, key) : txn.put(table, key);
      found = row != nullptr;
      if (found) fill(row, bytes, stamp);
      effects.inserted += inserts;
    }
    if (!found && txn.failed()) return retry;
    effects.missed += !found;
    if (operation.writes()) txn.finished_writing(table, key);
  }
  asm volatile("" : : "r"(checksum));
  return commit;
}

}  // namespace tickwork::key_value
