// A table whose first keys are positions in an array.
#include <gmock/gmock.h>

#include <map>
#include <mutex>

#include "tests/support/engines.h"

namespace tickwork::test {
namespace {

using Rows = std::map<Key, std::int64_t>;

Rows rows_in(const Table<std::int64_t>& table) {
  Rows rows;
  table.for_each(
      [&](Key key, const std::int64_t* row) { EXPECT_TRUE(rows.emplace(key, *row).second); });
  return rows;
}

TEST(ArrayTable, MatchesAMapOnBothSidesOfItsEndAndKeepsOnlyTheArraysEmptyEntries) {
  for (const Key length : {0, 1, 50}) {
    SmallDatabase db;
    auto& table = db.database.create_table<std::int64_t>(
        "array", {.index = IndexKind::kArray, .expected_rows = length});
    Rows model;
    Random random(length);
    for (std::int64_t step = 1; step <= 3000; ++step) {
      const Key key = random.chance(0.02) ? kMaxKey : random.below(100);
      const bool inserts = random.chance(0.5);
      db.run([&](AnyTransaction& txn) {
        if (step % 2 == 0) txn.prefetch(table, key);
        const std::int64_t* row = txn.read(table, key);
        EXPECT_EQ(row != nullptr ? *row : 0, model.contains(key) ? model[key] : 0) << key;
        if (!inserts) {
          EXPECT_EQ(txn.erase(table, key), model.contains(key));
        } else {
          *txn.put(table, key) = step;
        }
        return commit;
      });
      inserts ? void(model[key] = step) : void(model.erase(key));
    }
    EXPECT_EQ(rows_in(table), model);
    const std::size_t entries = length + std::distance(model.lower_bound(length), model.end());
    EXPECT_TRUE(db.idle_until([&] { return count_entries(table) == entries; }));
  }
}

TEST(ArrayTable, ItsPartsHaveEachEntryOnce) {
  constexpr Key kLength = 40'000;
  SmallDatabase db;
  auto& table = db.database.create_table<std::int64_t>(
      "array", {.index = IndexKind::kArray, .expected_rows = kLength});
  db.database.load(1, [&](Loader& loader, std::size_t /*part*/) { loader.insert(table, kLength); });
  std::mutex mutex;
  std::vector<int> visits(kLength + 1);
  table.for_each_part([&](std::span<const TableBase::StoredEntry> part) {
    const std::lock_guard lock(mutex);
    for (const auto& [key, entry] : part) visits.at(key) += entry == table.stored_entry(key);
  });
  EXPECT_THAT(visits, testing::Each(1));
}

}  // namespace
}  // namespace tickwork::test
