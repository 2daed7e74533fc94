// The inputs and the checks of the key-value workloads and of SmallBank.
#include "benchmarks/key_value/key_value.h"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>

#include "benchmarks/key_value/choices.h"
#include "benchmarks/smallbank/smallbank.h"
#include "system/errors.h"
#include "tests/support/engines.h"
#include "tests/support/sample.h"

namespace tickwork::test {
namespace {

using namespace key_value;
using testing::HasSubstr;

TEST(DistinctRecords, AreDistinctEvenWhenATransactionTakesEveryRow) {
  Sample sample("--rows 1000 --ops 1000 --theta 2 --read-ratio 0.25", 1);
  EXPECT_EQ(sample.by_record.size(), 1000U);
  EXPECT_EQ(sample.by_record.rbegin()->first, 999U);
  EXPECT_NEAR(sample.share_of(Kind::kReadModifyWrite), 0.75, 0.05);
}

// Weights 6, 3 and 2.
TEST(DistinctRecords, EachFollowsTheLawOverThoseNotYetTaken) {
  constexpr std::array<double, 3> kWeights = {6, 3, 2};
  constexpr int kDraws = 60'000;
  DistinctRecords records(3, 1);
  Random random(1);
  std::array<std::array<int, 3>, 3> seen{};
  std::vector<Operation> pair;
  for (int i = 0; i < kDraws; ++i) {
    records.draw_reads(2, random, pair);
    ++seen[pair[0].record][pair[1].record];
  }
  for (int a = 0; a < 3; ++a) {
    for (int b = 0; b < 3; ++b) {
      const double expected =
          a == b ? 0 : kDraws * kWeights[a] / 11 * kWeights[b] / (11 - kWeights[a]);
      EXPECT_NEAR(seen[a][b], expected, 4 * std::sqrt(expected));
    }
  }
}

TEST(Inputs, TheRingRepeatsWhatASimulationDrawsOneByOne) {
  const Configured configured("--workload f1");
  auto& workload = dynamic_cast<KeyValue&>(configured.settings.workload());
  const auto records_of = [](const Inputs::Transaction& transaction) {
    std::vector<std::uint32_t> records;
    for (const Operation operation : transaction.operations) records.push_back(operation.record);
    return records;
  };
  Inputs ring(workload.make_source(0), {.operations = 100, .transactions = 3, .longest = 10},
              kFirstTouch);
  Inputs one_by_one(workload.make_source(0), {}, kFirstTouch);
  std::array<std::vector<std::uint32_t>, 3> lap;
  for (auto& records : lap) {
    records = records_of(one_by_one.next());
    EXPECT_EQ(records_of(ring.next()), records);
  }
  EXPECT_EQ(records_of(ring.next()), lap[0]);
  EXPECT_NE(records_of(one_by_one.next()), lap[0]);
}

TEST(Inputs, ShowExactlyTheOperationsThatComeNextAcrossLaps) {
  const Configured configured("--workload f1 --rows 1000 -t1");
  auto& workload = dynamic_cast<KeyValue&>(configured.settings.workload());
  for (const std::size_t transactions : {0, 1, 3, 20}) {
    Inputs inputs(workload.make_source(0), {transactions * 10, transactions, 10}, kFirstTouch);
    std::vector<std::uint32_t> run;
    std::map<std::size_t, std::vector<std::uint32_t>> shown_after;
    for (int i = 0; i < 200; ++i) {
      for (const Operation operation : inputs.next().operations) run.push_back(operation.record);
      for (const Operation operation : inputs.upcoming(kLookAhead)) {
        shown_after[run.size()].push_back(operation.record);
      }
      ASSERT_EQ(shown_after[run.size()].size(), kLookAhead);
    }
    for (const auto& [at, shown] : shown_after) {
      if (at + kLookAhead > run.size()) break;
      ASSERT_THAT(shown, testing::ElementsAreArray(&run[at], kLookAhead)) << transactions;
    }
  }
}

// It does nothing but note what it is asked.
struct NotingTransaction : TypedOperations<NotingTransaction> {
  void prefetch_index(const TableBase& /*table*/, Key key) { placed.insert(key); }
  void prefetch(const TableBase& /*table*/, Key key) { hinted.insert(key); }
  std::byte* read_row(TableBase& /*table*/, Key key) {
    unhinted += hinted.erase(key) == 0;
    unplaced += placed.erase(key) == 0;
    used.push_back(key);
    return row.data();
  }
  std::byte* update_row(TableBase& table, Key key) { return read_row(table, key); }

  std::set<Key> placed, hinted;
  std::vector<Key> used;
  std::size_t unhinted = 0, unplaced = 0;
  std::array<std::byte, 8> row{};
};

TEST(LookAhead, HintsEveryRowBeforeItsUseInTransactionsOfAnyLength) {
  SmallDatabase db;
  Table<Bytes>& table = db.database.create_table("rows", 8, {});
  std::vector<Operation> operations(2000);
  for (std::uint32_t at = 0; at < operations.size(); ++at) operations[at].record = at;
  for (const std::size_t longest : {4, 100}) {
    NotingTransaction txn;
    Random random(longest);
    std::size_t done = 0;
    for (std::size_t length = 1; done + length + kLookAhead < operations.size();) {
      const auto rest = std::span(operations).subspan(done);
      execute_plain(txn, table, rest.first(length), rest.subspan(length, kLookAhead));
      done += std::exchange(length, 1 + random.below(random.chance(0.8) ? 4 : longest));
      ASSERT_EQ(txn.used.size(), done);
    }
    EXPECT_TRUE(std::is_sorted(txn.used.begin(), txn.used.end()));
    EXPECT_LE(txn.unhinted, kLookAhead / 2) << "only a worker's first have no hint";
    EXPECT_EQ(txn.unplaced <= kLookAhead, longest == 4) << "a long one outruns the view";
  }
}

TEST(Quota, StaysWithinOnePickOfItsShare) {
  for (const double share : {0.0, 0.002, 0.3, 0.9, 1.0}) {
    Quota quota(share);
    Random random(1);
    int picks = 0;
    for (int seen = 1; seen <= 3000; ++seen) {
      picks += quota.picks_next(random);
      ASSERT_NEAR(picks, share * seen, 1) << share;
    }
  }
}

TEST(Fields, AModificationChangesItsOwnFieldAndTheCount) {
  std::array<std::byte, 32> row{};
  const Fields fields{.count = 3, .reads_all = false};
  fields.modify(row.data(), 30, 1, ~std::uint64_t{0});
  EXPECT_EQ(word_at(row.data()), 1U);
  for (int at = 8; at < 32; ++at) EXPECT_EQ(row[at] != std::byte{}, at >= 10 && at < 20) << at;
  Fields{.count = 3, .writes_all = true}.modify(row.data(), 30, 1, ~std::uint64_t{0});
  EXPECT_EQ(word_at(row.data()), 2U);
  for (int at = 8; at < 32; ++at) EXPECT_EQ(row[at] != std::byte{}, at < 30) << at;
}

TEST(Ycsb, HasItsSharesOfBlindWritesAndOfLongReads) {
  Sample writes("--rows 10000 -z0 --ops 20 -r0.75 --blind-ratio 0.8", 2000);
  EXPECT_NEAR(writes.share_of(Kind::kBlindWrite), 0.2, 0.01);
  EXPECT_NEAR(writes.share_of(Kind::kReadModifyWrite), 0.05, 0.01);

  Sample reads("--rows 500 --ops 2 -r0 --long-read-ratio 0.1 --long-read-ops 50", 1000);
  EXPECT_NEAR(reads.by_type["long_read_only"], 100, 1);
  EXPECT_EQ(reads.by_length[50], reads.by_type["long_read_only"]);
  EXPECT_EQ(reads.by_kind[Kind::kRead], 50 * reads.by_length[50]);
  EXPECT_EQ(reads.repeats, 0);
}

TEST(F1, TouchesOneToTenRowsAndRarelyWrites) {
  Sample sample("--workload f1", 20'000);
  EXPECT_NEAR(sample.by_type["read_write"], 60, 25);
  ASSERT_EQ(sample.by_length.size(), 10U);
  for (int length = 1; length <= 10; ++length) EXPECT_NEAR(sample.by_length[length], 2000, 170);
  EXPECT_NEAR(sample.share_below(1), 1 / 74.81, 0.002);  // the sum of r^-0.8 to a million
  EXPECT_EQ(sample.repeats, 0);
  EXPECT_NEAR(Sample("--workload f1 --write-ratio 0.3", 5000).share_of(Kind::kReadModifyWrite), 0.3,
              0.03);
}

TEST(Tao, ReadsUpToAThousandRowsAndWritesOneBlindly) {
  Sample sample("--workload tao --rows 2000 -z0", 500);
  EXPECT_EQ(sample.by_type["read_write"], 1);
  EXPECT_EQ(sample.by_kind[Kind::kBlindWrite], 1);
  EXPECT_NEAR(sample.operations / 500.0, 500, 50);
  EXPECT_THAT(sample.by_length.rbegin()->first,
              testing::AllOf(testing::Gt(980), testing::Le(1000)));
}

TEST(Hotset, SendsWholeTransactionsToTheHotRows) {
  Sample sample("--workload hotset --hot-txn-ratio 0.7 --hot-row-ratio 0.3", 5000);
  EXPECT_NEAR(sample.share_below(30'000), 0.7, 0.03);
  EXPECT_NEAR(sample.by_type["read_write"], 2500, 150);
  EXPECT_EQ(sample.by_kind[Kind::kBlindWrite], 2 * sample.by_type["read_write"]);
  EXPECT_EQ(sample.by_length[5], 5000);
  for (const auto& transaction : sample.transactions) {
    for (const Operation operation : transaction) {
      ASSERT_EQ(operation.record < 30'000, transaction[0].record < 30'000);
    }
  }
  EXPECT_EQ(Sample("--workload hotset --rows 10", 100).repeats, 0);
}

TEST(Workloads, RefuseTransactionsThatTheirRowsCannotFill) {
  for (const char* flags :
       {"--workload f1 --rows 9", "--workload tao --rows 999", "--workload hotset --rows 9",
        "--workload smallbank --rows 30", "--rows 999 --long-read-ratio 0.1"}) {
    EXPECT_THAT([&] { const Configured configured(flags); },
                testing::ThrowsMessage<UsageError>(HasSubstr("--rows")));
  }
}

// A loaded workload, on which a test runs transactions of its own.
struct Loaded : Configured {
  explicit Loaded(const std::string& flags)
      : Configured("-t1 --simulate --verify " + flags), database(engine->open(settings.database)) {
    settings.workload().create_tables(database);
    settings.workload().load(database);
    settings.workload().prepare();
  }

  Outcome run(FunctionRef<Decision(AnyTransaction&)> body) {
    return engine->run(0, {}, body, [](std::size_t /*reason*/) { return true; });
  }
  void add_to_first_word(Key key) {
    run([&](AnyTransaction& txn) {
      change(txn.update_row(*database.tables()[0], key), 8);
      return commit;
    });
  }
  [[nodiscard]] std::uint64_t violations() const {
    Violations found;
    settings.workload().check(found);
    return found.count();
  }

  DatabaseBase& database;
};

TEST(Tao, HasRowsOfFourSizes) {
  const Loaded loaded("--workload tao --rows 1000");
  std::map<std::size_t, std::size_t> rows;
  for (const auto& table : loaded.database.tables()) {
    rows[table->row_bytes()] = count_entries(*table);
  }
  EXPECT_EQ(rows, (decltype(rows){{1000, 250}, {2000, 250}, {3000, 250}, {4000, 250}}));
}

TEST(Workloads, TheirChecksNoticeAWriteThatNoTransactionMade) {
  for (const char* name : {"ycsb", "ycsb -p updateproportion=1", "f1", "smallbank"}) {
    Loaded loaded(std::string("--rows 100 --workload ") + name);
    EXPECT_EQ(loaded.violations(), 0U) << name;
    loaded.add_to_first_word(7);
    EXPECT_EQ(loaded.violations(), 1U) << name;
  }
}

TEST(Ycsb, ItsCheckNoticesAnEraseThatNoTransactionMade) {
  Loaded loaded("--rows 100 -p deleteproportion=1");
  EXPECT_EQ(loaded.violations(), 0U);
  loaded.run([&](AnyTransaction& txn) {
    return txn.erase_row(*loaded.database.tables()[0], 7) ? commit : rollback;
  });
  EXPECT_EQ(loaded.violations(), 1U);
}

TEST(SmallBank, DrawsTheStandardMixOverAHotSet) {
  const Configured configured("--workload smallbank --rows 1000");
  const auto& bank = dynamic_cast<smallbank::SmallBank&>(configured.settings.workload());
  Random random(1);
  std::array<int, 6> by_type{};
  int hot = 0;
  for (int i = 0; i < 20'000; ++i) {
    const smallbank::Request request = bank.draw(random);
    ++by_type[request.type];
    hot += request.customer < 40;
    ASSERT_EQ(request.payee != request.customer,
              request.type == smallbank::kAmalgamate || request.type == smallbank::kSendPayment);
  }
  for (int type = 0; type < 6; ++type) {
    EXPECT_NEAR(by_type[type], type == smallbank::kSendPayment ? 5000 : 3000, 220);
  }
  EXPECT_NEAR(hot, 18'000, 200);
}

TEST(SmallBank, MovesMoneyAsSpecified) {
  using namespace smallbank;
  Loaded loaded("--workload smallbank --rows 100");
  const Tables tables{static_cast<Table<Account>*>(loaded.database.tables()[0].get()),
                      static_cast<Table<Account>*>(loaded.database.tables()[1].get())};
  Receipt receipt;
  const auto run = [&](smallbank::Type type, Key customer) {
    return loaded.run([&](AnyTransaction& txn) {
      return smallbank::execute(txn, tables, {type, customer, 2}, receipt);
    });
  };
  const auto total_of = [&](Key customer) {
    run(kBalance, customer);
    return receipt.total;
  };

  const Cents both = total_of(1) + total_of(2);
  run(kAmalgamate, 1);
  EXPECT_EQ(total_of(1), 0);
  EXPECT_EQ(total_of(2), both);
  run(kWriteCheck, 1);
  EXPECT_EQ(receipt.inflow, -600);
  run(kTransactSavings, 1);
  run(kWriteCheck, 1);
  EXPECT_EQ(receipt.inflow, -500);
  EXPECT_EQ(tables.savings->peek(1)->balance, 2020);
  EXPECT_EQ(run(kSendPayment, 1), Outcome::kRolledBack);
  for (int i = 0; i < 13; ++i) run(kDepositChecking, 1);
  EXPECT_EQ(run(kSendPayment, 1), Outcome::kCommitted);
  EXPECT_EQ(tables.checking->peek(1)->balance, -1100 + 13 * 130 - 500);
  EXPECT_EQ(total_of(2), both + 500);
}

}  // namespace
}  // namespace tickwork::test
