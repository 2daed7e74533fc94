#include "concurrency_control/protocols/ncc/ncc.h"

#include <gtest/gtest.h>

#include "concurrency_control/history/replay/replay.h"
#include "system/simulator/simulator.h"
#include "tests/concurrency_control/protocols/ncc_helpers.h"
#include "tests/concurrency_control/protocols/ncc_read_only_tests.h"
#include "tests/support/stalls.h"

namespace tickwork::test {
namespace {

// ---- Sections 5.1 and 5.4: timestamps, the safeguard and smart retry ----

TEST(Ncc, Figure1bRefinesTimestampsToTheOrderOfArrival) {
  const Playback playback = checked(
      "a=0; b1(ts=4) w1(a=1) c1 b2(ts=10) r2(a) c2 b3(ts=2) r3(a) c3 "
      "b4(ts=7) w4(a=4) c4 b5(ts=15) w5(a=5) c5");
  EXPECT_EQ(outcomes(playback), "CCCCC");
  EXPECT_EQ(value_read(playback, 3, 'a'), 1) << "a read takes the most recent version";
  EXPECT_EQ(header_after(playback, "c3", 'a'), "tw=4 tr=10");
  EXPECT_EQ(header_after(playback, "c4", 'a'), "tw=10.004 tr=10.004");
  EXPECT_EQ(header_after(playback, "c5", 'a'), "tw=15 tr=15");
}

TEST(Ncc, Figure1cCommitsBothAtTheSafeguard) {
  const Playback playback =
      checked("a=0 b=0; b1(ts=4) b2(ts=8) r1(a) w1(b=1) r2(a) w2(b=2) c1 c2", kNoSmartRetry);
  EXPECT_EQ(outcomes(playback), "CC");
  EXPECT_EQ(header_after(playback, "r1(a)", 'a'), "tw=0 tr=4, read t=4");
  EXPECT_EQ(header_after(playback, "r2(a)", 'a'), "tw=0 tr=8, read t=4, read t=8");
  EXPECT_EQ(header_after(playback, "w2(b=2)", 'b'),
            "tw=0 tr=0, write tw=4 tr=4, write tw=8 tr=8 held");
  EXPECT_EQ(playback.final_rows.at('b'), 2);
}

// T3 gives b its pair (0, 5).
constexpr const char* kFigure4b =
    "a=0 b=0; b3(ts=5) r3(b) c3 b1(ts=4) b2(ts=8) r1(a) w1(b=1) r2(a) w2(b=2) c1 c2";

TEST(Ncc, Figure4bIsAFalseRejectOfTheSafeguard) {
  const Playback playback = checked(kFigure4b, kNoSmartRetry);
  EXPECT_EQ(header_after(playback, "r1(a)", 'a'), "tw=0 tr=4, read t=4");
  EXPECT_EQ(header_after(playback, "w1(b=1)", 'b'), "tw=0 tr=5, write tw=5.004 tr=5.004");
  EXPECT_EQ(outcomes(playback), "ACC");
  EXPECT_EQ(reason(playback, 1), "safeguard");
}

TEST(Ncc, Figure4cSavesItBySmartRetry) { EXPECT_EQ(outcomes(checked(kFigure4b)), "CCC"); }

TEST(Ncc, SmartRetryMovesReadsAndWrites) {
  const Playback playback = checked("b2(ts=30) w2(z) c2 b1(ts=10) r1(x) w1(y) r1(z) c1");
  EXPECT_EQ(outcomes(playback), "CC");
  EXPECT_EQ(header_after(playback, "c1", 'x'), "tw=0 tr=30");
  EXPECT_EQ(header_after(playback, "c1", 'y'), "tw=30 tr=30");
}

TEST(Ncc, SmartRetryStopsAtTheNextVersion) {
  for (const std::string first : {"r1(x)", "w1(x)"}) {
    const auto with_next_version_at = [&](const std::string& ts) {
      std::string text = "b3(ts=30) w3(z) c3 b1(ts=10) " + first;
      return checked(text.append(" r1(z) b2(ts=").append(ts).append(") w2(x) c1 c2"));
    };
    EXPECT_EQ(reason(with_next_version_at("20"), 1), "smart_retry") << first;
    EXPECT_EQ(outcomes(with_next_version_at("40")), "CCC") << first;
  }
}

// T2's read leaves the version at tw = tr = 20.004, which line 88 takes for unread. Moved to 30,
// T1 would come after T2, which has read its write.
TEST(Ncc, SmartRetryDoesNotMoveAVersionThatWasReadFromBelow) {
  const Playback playback = checked(
      "x=0 z=0; b3(ts=20) r3(x) c3 b4(ts=30) w4(z) c4 "
      "b1(ts=10) w1(x=1) r1(z) b2(ts=15) r2(x) c1 c2");
  EXPECT_EQ(header_after(playback, "r2(x)", 'x'),
            "tw=0 tr=20, write tw=20.004 tr=20.004, read t=15 held");
  EXPECT_EQ(outcomes(playback), "ACCC");
}

TEST(Ncc, AReadModifyWriteIsOneRequest) {
  const Playback playback = checked("b1(ts=10) r1(x) r1(y) w1(x) c1", kNoSmartRetry);
  EXPECT_EQ(outcomes(playback), "C");
  EXPECT_EQ(header_after(playback, "c1", 'x'), "tw=10 tr=10");
}

TEST(Ncc, AReadModifyWriteAbortsIfAWriteIntersectsIt) {
  const Playback playback = checked("r1(x) w2(x) w1(x) c1 c2");
  EXPECT_EQ(outcomes(playback), "AC");
  EXPECT_EQ(reason(playback, 1), "intersected");
}

TEST(Ncc, ARollbackKeepsItsReadAheadOfLaterWrites) {
  const Playback playback =
      checked("x=0 z=0; b3(ts=30) w3(z) c3 b1(ts=10) r1(x) w1(x) r1(z) a1 b2(ts=20) w2(x) c2");
  EXPECT_EQ(outcomes(playback), "RCC");
  EXPECT_EQ(header_after(playback, "c2", 'x'), "tw=30.004 tr=30.004");
}

// The writer stalls at each of its steps in turn, one of which follows the sending of the update's
// response and precedes the publishing of its own tw.
TEST(Ncc, ARollbackComesAfterTheWriteThatItRead) {
  bool stalled = true;
  for (int stalled_step = 0; std::exchange(stalled, false); ++stalled_step) {
    SmallDatabase db({1}, "--ncc-shards 1");
    Replay replay(db.database);
    run_scripted(db, 2, [&](int worker) {
      int step = 0;
      const Stalls stalls([&](runtime::Step /*step*/) -> std::uint64_t {
        if (worker != 0 || step++ != stalled_step) return 0;
        stalled = true;
        return 2000;
      });
      runtime::sleep_ns(100 + worker * 100);
      const auto body = [&](AnyTransaction& txn) {
        if (auto* row = txn.update(db.hashed, 1)) ++*row;
        runtime::sleep_ns(worker == 0 ? 1000 : 0);
        return worker == 0 ? commit : rollback;
      };
      db.run(body, worker);
    });
    Violations violations;
    replay.check({}, violations);
    ASSERT_EQ(violations.count(), 0U) << "step " << stalled_step;
  }
}

TEST(Ncc, IsSerializableUnderStalls) {
  for (int seed = 0; seed < 4 * kEffort; ++seed) {
    SmallDatabase db({0, 1, 2},
                     "--backoff exp --clock-skew-us 5 --threads " + std::to_string(2 + seed % 6));
    ASSERT_EQ(violations_under_stalls(db, seed), "") << "seed " << seed;
  }
}

// ---- Section 5.2: response timing control ----

TEST(Ncc, D1HoldsReadsUntilTheirWriterCommits) {
  const Playback playback = checked("x=0; w1(x=1) r2(x) r3(x) c1 c3 c2");
  EXPECT_EQ(header_after(playback, "r3(x)", 'x'),
            "tw=0 tr=0, write tw=1 tr=3, read t=2 held, read t=3 held");
  EXPECT_EQ(header_after(playback, "c1", 'x'), "tw=1 tr=3, read t=2, read t=3");
  EXPECT_EQ(outcomes(playback), "CCC");
  EXPECT_EQ(value_read(playback, 2, 'x'), 1);
}

TEST(Ncc, D2HoldsAWriteUntilEveryReadBeforeItIsDecided) {
  for (const std::string own_read : {"", "r3(x)"}) {
    const Playback playback = checked("b1 b2 b3 r1(x) " + own_read + " r2(x) w3(x) c1 a2 c3");
    EXPECT_EQ(header_after(playback, "c1", 'x').substr(9), ", read t=2, write tw=3 tr=3 held");
    EXPECT_EQ(outcomes(playback), "CRC");
  }
}

TEST(Ncc, D3HoldsAWriteUntilTheOneBeforeItIsDecided) {
  const Playback playback = checked("x=0; w1(x=1) w2(x=2) c2 c1");
  EXPECT_TRUE(waited(playback, 2));
  EXPECT_EQ(outcomes(playback), "CC");
  EXPECT_EQ(playback.final_rows.at('x'), 2);
}

TEST(Ncc, ReadsDoNotHoldOrAbortReads) {
  const Playback playback = checked("b1(ts=20) b2(ts=10) r1(x) r2(x) c2 c1");
  EXPECT_EQ(outcomes(playback), "CC");
  EXPECT_FALSE(waited(playback, 2));
}

TEST(Ncc, AbortsEarlyInsteadOfWaitingForAHigherTimestamp) {
  for (const std::string steps :
       {"w2(x) r1(x)", "w2(x) w1(x)", "r2(x) w1(x)", "r1(x) r2(x) w1(x)"}) {
    const Playback playback = checked("b1(ts=10) b2(ts=20) " + steps + " c1 c2");
    EXPECT_EQ(outcomes(playback), "AC") << steps;
    EXPECT_EQ(reason(playback, 1), "early_abort") << steps;
  }
}

TEST(Ncc, ReexecutesAReadOfAnAbortedWrite) {
  constexpr const char* kSchedule = "x=7; w1(x=1) r2(x) a1 c2";
  const Playback playback = checked(kSchedule);
  EXPECT_EQ(outcomes(playback), "RC");
  EXPECT_EQ(value_read(playback, 2, 'x'), 7);
  EXPECT_EQ(reason(checked(kSchedule, "--ncc-reexecute-reads off"), 2), "aborted_write");
}

// At the tail of x's queue T2 would wait for T3, which goes on to wait for T2 at y.
TEST(Ncc, AReexecutedReadCanAbortEarly) {
  const Playback playback = checked("w1(x) w2(y) r2(x) w3(x) a1 w3(y) c2 c3");
  EXPECT_EQ(outcomes(playback), "RAC");
  EXPECT_EQ(reason(playback, 2), "early_abort");
}

// T3 and T5 are T1's retries, and T4 is T2's. Each has the highest timestamp, by line 16, and so
// makes the other abort early.
TEST(Ncc, ARetryCanAbortTheTransactionThatAbortedIt) {
  const Playback playback = checked("w1(a) w2(b) w1(b) w3(a) w2(a) w4(b) w3(b) w5(a) w4(a)");
  EXPECT_EQ(outcomes(playback), "AAAAR");
  for (int id = 1; id <= 4; ++id) EXPECT_EQ(reason(playback, id), "early_abort");
}

// The same, over and over.
TEST(Ncc, TwoWorkersLivelockUnlessTheBackoffCanOutlastARequest) {
  const auto run = [](const std::string& backoff) {
    return run_workload(
               "--simulate -t2 --rows 4 -z0 --ops 4 -r0 --op-delay-us 100 --duration 0.2 " +
               backoff)
        .tally;
  };
  const Tally stuck = run("--backoff uniform");
  EXPECT_LT(stuck.total().commits, 25U) << "of the 500 that one worker would make";
  EXPECT_GT(stuck.total().aborts, 500U);
  EXPECT_EQ(stuck.aborts_by_reason[static_cast<int>(Ncc::Reason::kEarlyAbort)],
            stuck.total().aborts);
  EXPECT_GT(run("--backoff uniform --backoff-us 1000").total().commits, 200U);
  EXPECT_GT(run("--backoff brief").total().commits, 200U);
}

TEST(Ncc, Figure3HoldsTheFirstTransactionUntilTheThirdIsDecided) {
  const Playback playback =
      checked("a=0 b=0; b3(ts=7) r3(a) b1(ts=10) w1(a=1) c1 b2(ts=5) w2(b=2) c2 r3(b) c3");
  EXPECT_EQ(outcomes(playback), "CCC");
  EXPECT_TRUE(waited(playback, 1));
  EXPECT_EQ(playback.events.back().step.text(), "c1");
}

// ---- Section 5.3: asynchrony-aware timestamps ----

// Worker 0 is 10 us from its server and worker 1 is 5 us from it. The first round measures that.
std::uint64_t aborts_in_figure_4a(const std::string& flags) {
  SmallDatabase db({1, 2}, flags + " --ncc-shards 1 " + kNoSmartRetry);
  const std::uint64_t origin_ns = db.database.environment().origin_ns;
  Simulator(CostModel::instant(), 1, origin_ns).run(2, [&](int worker) {
    const auto body = [&](AnyTransaction& txn) {
      runtime::sleep_ns(worker == 0 ? 10'000 : 5'000);
      txn.put(db.hashed, 2);
      if (worker == 0) txn.put(db.hashed, 1);
      return commit;
    };
    for (const int start_us : {100 + 100 * worker, 1004 + worker}) {
      runtime::sleep_ns(origin_ns + start_us * 1000 - runtime::now_ns());
      db.run(body, worker);
    }
  });
  return db.aborts;
}

TEST(Ncc, Figure4aPassesTheSafeguardOnlyWithAsynchronyAwareTimestamps) {
  EXPECT_EQ(aborts_in_figure_4a("--ncc-async-timestamps on"), 0U);
  EXPECT_EQ(aborts_in_figure_4a("--ncc-async-timestamps off"), 1U);
}

TEST(Ncc, AsynchronyAwareTimestampsMaskClockSkew) {
  const std::string flags = "--txns 4000 -t16 --rows 2000 -z0 --ops 4 -r0.5 --clock-skew-us 500 ";
  EXPECT_LT(4 * simulate(flags).at("safeguard_rejects"),
            simulate(flags + "--ncc-async-timestamps off").at("safeguard_rejects"));
}

// The workers take turns, so only a timestamp that is behind the other's last is rejected.
TEST(Ncc, TheyMaskItInRealTimeToo) {
  const auto rejects = [](const std::string& flags) {
    SmallDatabase db({1}, "-t2 --clock-skew-us 1000000 " + flags);
    for (int turn = 0; turn < 6; ++turn) {
      runtime::sleep_ns(2'000'000);
      db.run(
          [&](AnyTransaction& txn) {
            ++*txn.update(db.hashed, 1);
            txn.read(db.hashed, 100 + turn);
            return commit;
          },
          turn % 2);
    }
    const auto counter = static_cast<std::size_t>(Ncc::Counter::kSafeguardRejects);
    return db.engine.context(0).counter(counter) + db.engine.context(1).counter(counter);
  };
  EXPECT_EQ(rejects(""), 0U);
  EXPECT_GT(rejects("--ncc-async-timestamps off"), 0U);
}

// ---- Counters ----

TEST(Ncc, TheSharesFollowFromTheCounters) {
  const auto run = simulate(
      "--duration 0.0016 --sim-machine flat -t16 --rows 300 -z0.6 --ops 4 -r0.7 --clock-skew-us "
      "20");
  const double passes = run.at("safeguard_passes");
  const double rejects = run.at("safeguard_rejects");
  const double saves = run.at("smart_retry_saves");
  expect_same_but_for_those_in_flight(passes + saves, run.at("commits"));
  EXPECT_EQ(run.at("attempts"), run.at("commits") + run.at("smart_retry") + run.at("early_abort") +
                                    run.at("ro_abort") + run.at("in_flight"));
  expect_same_but_for_those_in_flight(rejects - saves, run.at("smart_retry"));
  expect_same_but_for_those_in_flight(
      run.at("attempts"), passes + rejects + run.at("early_abort") + run.at("ro_abort"));
  EXPECT_GT(saves, 0);
  EXPECT_GT(run.at("reexecuted_reads"), 0);
  EXPECT_GT(run.at("delayed_responses"), run.at("delayed_attempts"));
  EXPECT_DOUBLE_EQ(run.at("safeguard_pass_share"), passes / (passes + rejects));
  EXPECT_DOUBLE_EQ(run.at("smart_retry_save_share"), saves / rejects);
  EXPECT_DOUBLE_EQ(run.at("delayed_share"), run.at("delayed_attempts") / run.at("attempts"));
}

TEST(Ncc, WithoutWritesAllPassAndNoneIsDelayed) {
  const auto run = simulate("--duration 0.0003 -t16 --rows 100 --ops 4 -r1 --clock-skew-us 20");
  EXPECT_GT(run.at("commits"), 4000);
  EXPECT_EQ(run.at("read_only_attempts"), run.at("commits") + run.at("in_flight"));
  EXPECT_EQ(run.at("safeguard_pass_share"), 1);
  EXPECT_EQ(run.at("delayed_share"), 0);
}

// A read of the key's next record would otherwise tie with a write of the same pre-assigned time.
TEST(Ncc, TheFloorOfARemovedRecordIsAboveItsReadsAndIsNoPreAssignedTimestamp) {
  const Timestamp read_at = ncc::pre_assign(8000, 3, 0);
  const Timestamp floor = Ncc::forget(Ncc::Header(read_at)).value();
  EXPECT_GT(floor, read_at);
  EXPECT_LT(floor, ncc::pre_assign(0, 0, read_at));
}

}  // namespace
}  // namespace tickwork::test
