// NCC's section 5.5: read-only transactions. ncc_test.cpp includes this.
#pragma once

#include <fmt/format.h>

#include <array>
#include <deque>
#include <vector>

#include "tests/concurrency_control/protocols/ncc_helpers.h"
#include "tests/support/stalls.h"

namespace tickwork::test {

TEST(Ncc, AReadOnlyTransactionHoldsNoWriteBack) {
  constexpr const char* kSchedule = "b1(ro) r1(x) w2(x) c2 r1(y) c1";
  EXPECT_EQ(outcomes(checked(kSchedule)), "CC");
  EXPECT_FALSE(waited(checked(kSchedule), 2));
  EXPECT_TRUE(waited(checked(kSchedule, "--ncc-read-only off"), 2));
}

TEST(Ncc, OnlyANewVersionOfItsRecordAbortsAReadOnlyTransaction) {
  const std::string start = "a=0 i=0; b1(ts=1,ro) b2(ts=2) w2(i=1) c2 ";
  EXPECT_EQ(outcomes(checked(start + "r1(a) c1")), "CC");
  EXPECT_EQ(reason(checked(start + "r1(i) c1"), 1), "ro_abort");
}

TEST(Ncc, TheShardCheckAbortsItAtAnyNewWriteOnTheShard) {
  constexpr const char* kSchedule = "a=0 i=0; b1(ts=1,ro) b2(ts=2) w2(i=1) c2 r1(a) c1";
  EXPECT_EQ(reason(checked(kSchedule, kByShard), 1), "ro_abort");
  EXPECT_EQ(outcomes(checked(kSchedule, std::string(kByShard) + " --ncc-shards 3")), "CC");
}

TEST(Ncc, AReadOnlyReadWaitsForAnUndecidedWrite) {
  for (const std::string end : {"c1", "a1"}) {
    const std::string text = "x=7 y=0; b1(ts=20) w1(x=1) b2(ts=10,ro) r2(y) r2(x) " + end + " c2";
    const Playback playback = checked(text);
    EXPECT_TRUE(waited(playback, 2));
    EXPECT_EQ(outcomes(playback).back(), 'C');
    EXPECT_EQ(value_read(playback, 2, 'x'), end == "c1" ? 1 : 7);
    EXPECT_EQ(reason(checked(text, kByShard), 2), "ro_abort");
  }
}

// T3 comes behind T2's read with a lower timestamp, and commits while T2 is still running.
TEST(Ncc, AHeldReadOnlyReadNeitherAbortsALaterWriteNorWaitsForIt) {
  const Playback playback =
      checked("x=0; b1(ts=10) w1(x=1) b2(ts=30,ro) r2(x) b3(ts=20) w3(x=3) c1 c3 c2");
  EXPECT_EQ(outcomes(playback), "CCC");
  EXPECT_EQ(value_read(playback, 2, 'x'), 1);
  EXPECT_EQ(playback.events.back().step.text(), "c2");
}

TEST(Ncc, Figure3AbortsTheThirdTransactionIfItIsReadOnly) {
  const Playback playback =
      checked("a=0 b=0; b3(ts=7,ro) r3(a) b1(ts=10) w1(a=1) c1 b2(ts=5) w2(b=2) c2 r3(b) c3");
  EXPECT_EQ(outcomes(playback), "CCA");
  EXPECT_EQ(reason(playback, 3), "ro_abort");
}

// x's shard executes no write after T4 begins, and T4's pairs would overlap. Yet T4 precedes T1,
// which ends before T2 begins, which precedes T3, whose write T4 would read, or wait for and read.
TEST(Ncc, AWriteThatWasExecutedBeforeAReadOnlyTransactionBeganCannotInvertRealTime) {
  const std::string start =
      "x=0 y=0 z=0; b3(ts=6) w3(x=3) b4(ts=7,ro) r4(y) b1(ts=10) w1(y=1) c1 "
      "b2(ts=5) w2(z=2) c2 r3(z) ";
  for (const char* flags : {"", kByShard}) {
    for (const char* end : {"c3 r4(x) c4", "r4(x) c3 c4"}) {
      const Playback playback = checked(start + end, flags);
      EXPECT_EQ(outcomes(playback), "CCCA") << end;
      EXPECT_EQ(reason(playback, 4), "ro_abort") << end;
    }
  }
}

// The first response from b's shard brings news of T2, which T3 must not use.
TEST(Ncc, NewsDoesNotCountInTheAttemptThatHearsIt) {
  const Playback playback = checked(
      "a=0 b=0 j=0; b3(ts=7,ro) r3(a) b1(ts=10) w1(a=1) c1 b2(ts=5) w2(b=2) c2 r3(j) r3(b) c3");
  EXPECT_EQ(outcomes(playback), "CCA");
}

// The counter-examples' four transactions and one more, in random orders and with random clocks.
// The conformance suite's random schedules seldom have so long a chain.
TEST(Ncc, ShufflesOfTheCounterExamplesAreStrictlySerializable) {
  int held_and_committed = 0;
  int stopped = 0;
  for (int seed = 0; seed < 120 * kEffort; ++seed) {
    Random random(seed);
    std::vector<std::deque<std::string>> steps = {{"w1(y=1)", "c1"},
                                                  {"w2(z=2)", "c2"},
                                                  {"w3(x=3)", "r3(z)", "c3"},
                                                  {"r4(y)", "r4(x)", "r4(z)", "c4"},
                                                  {"r5(z)", "r5(y)", "r5(x)", "c5"}};
    for (int id = 1; id <= 5; ++id) {
      steps[id - 1].push_front(
          fmt::format("b{}(ts={}{})", id, random.between(1, 9) * 10 + id, id >= 4 ? ",ro" : ""));
    }
    std::string text = "x=0 y=0 z=0;";
    for (std::size_t at = 0; !steps.empty();) {
      if (at >= steps.size() || random.chance(0.4)) at = random.below(steps.size());
      text.append(" ").append(steps[at].front());
      steps[at].pop_front();
      if (steps[at].empty()) steps.erase(steps.begin() + static_cast<int>(at));
    }
    const Playback playback = checked(text);
    held_and_committed += waited(playback, 4) && reason(playback, 4) == "none" ? 1 : 0;
    stopped += reason(playback, 4) == "ro_abort" ? 1 : 0;
  }
  EXPECT_GT(held_and_committed, 4 * kEffort);
  EXPECT_GT(stopped, 4 * kEffort);
}

// Worker 0's rollback starts the record's removal while worker 1's erase holds it. The reader
// begins in a later epoch, so it does not keep that removal back, and reads after the erase is
// decided.
TEST(Ncc, AnErasedRecordKeepsItsNumberForAReaderThatBeganBefore) {
  SmallDatabase db({1}, "-t3");
  run_scripted(db, 3, [&](int worker) {
    runtime::sleep_ns(std::array{0, 100, 500'000}[worker]);
    const auto body = [&](AnyTransaction& txn) {
      if (worker != 2) txn.erase(db.hashed, 1);
      runtime::sleep_ns(std::array{1000, 1'000'000, 2'000'000}[worker]);
      if (worker == 2) txn.read(db.hashed, 1);
      return worker == 1 ? commit : rollback;
    };
    db.run(body, worker, {.read_only = worker == 2});
    if (worker != 0) return;
    EXPECT_TRUE(db.idle_until([&] { return db.hashed.stored_entry(1) == nullptr; }));
  });
  EXPECT_EQ(db.aborts, 1U);
}

TEST(Ncc, AReadOnlyTransactionHasSmartRetryToo) {
  const std::string start = "b2(ts=30) w2(z) c2 b1(ts=10,ro) r1(x) r1(z) ";
  EXPECT_EQ(header_after(checked(start + "c1"), "c1", 'x'), "tw=0 tr=30");
  EXPECT_EQ(reason(checked(start + "b3(ts=20) w3(x) c1 c3"), 1), "smart_retry");
  EXPECT_EQ(reason(checked(start + "b3(ts=20) w3(x) c3 c1"), 1), "smart_retry");
}

TEST(Ncc, AClientLearnsOfWritesFromResponses) {
  SmallDatabase db({1, 2}, "--ncc-shards 1");
  const auto aborts_after = [&](int worker, bool writes, Key key) {
    const auto body = [&](AnyTransaction& txn) {
      return (writes ? txn.put(db.hashed, key) : txn.read(db.hashed, key)) ? commit : rollback;
    };
    db.run(body, worker, {.read_only = !writes});
    return db.aborts.load();
  };
  aborts_after(0, false, 1);
  aborts_after(1, true, 2);
  EXPECT_EQ(aborts_after(0, false, 2), 1U) << "its t_ro was out of date";
  EXPECT_EQ(aborts_after(0, false, 2), 1U);
  aborts_after(1, true, 2);
  db.run([&](AnyTransaction& txn) { return txn.read(db.hashed, 1) ? commit : rollback; });
  EXPECT_EQ(aborts_after(0, false, 2), 1U) << "a read-write transaction heard of it";
  aborts_after(1, true, 2);
  aborts_after(0, false, 1);
  EXPECT_EQ(aborts_after(0, false, 2), 1U) << "a read-only transaction heard of it";
}

TEST(Ncc, ReadOnlyTransactionsFallBackOnlyIfAsked) {
  const std::string flags = "--duration 0.0004 -t16 --rows 100 -z0 --ops 4 -r0.8 --backoff exp ";
  const auto unlimited = simulate(flags);
  EXPECT_GT(unlimited.at("ro_abort"), 300);
  EXPECT_EQ(unlimited.at("read_only_fallbacks"), 0);
  const auto limited = simulate(flags + "--ncc-read-only-attempts 1");
  EXPECT_GT(limited.at("read_only_fallbacks"), 300);
  expect_same_but_for_those_in_flight(limited.at("read_only_fallbacks"), limited.at("ro_abort"));
}

}  // namespace tickwork::test
