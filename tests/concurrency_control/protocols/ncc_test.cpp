#include "concurrency_control/protocols/ncc/ncc.h"

#include <gtest/gtest.h>

#include <map>

#include "system/simulator.h"
#include "tests/support/engines.h"
#include "tests/support/serial_search.h"

namespace tickwork::test {
namespace {

using schedule::Playback;

constexpr const char* kNoSmartRetry = "--ncc-smart-retry off";

schedule::Value value_read(const Playback& playback, int id, char key) {
  for (const schedule::Operation& operation : playback.transactions.at(id).operations) {
    if (operation.rows.contains(key)) return operation.rows.at(key);
  }
  return -1;
}

bool waited(const Playback& playback, int id) { return playback.transactions.at(id).waited; }

std::string reason(const Playback& playback, int id) {
  const std::optional<Term>& term = playback.transactions.at(id).reason;
  return term ? term->name : "none";
}

// The key's header as the step first left it.
std::string header_after(const Playback& playback, const std::string& step, char key) {
  for (const schedule::Event& event : playback.events) {
    if (event.step.text() == step && event.headers.contains(key)) return event.headers.at(key);
  }
  return "no such step";
}

// Plays a schedule, which must come out strictly serializable.
Playback checked(const std::string& text, const std::string& flags = "") {
  Playback playback = play(text, flags);
  EXPECT_TRUE(has_serial_order(schedule::parse(text), playback, true)) << text;
  EXPECT_EQ(playback.violations.count(), 0U) << text;
  return playback;
}

// Counters, abort reasons and shares of a simulated run, by name.
std::map<std::string, double> simulate(const std::string& flags) {
  const RunResult result = run_workload("--simulate --verify --txns 4000 " + flags);
  EXPECT_EQ(result.verification->violations.count(), 0U) << flags;
  std::map<std::string, double> named(result.figures.begin(), result.figures.end());
  for (std::size_t i = 0; i < protocol().counters.size(); ++i) {
    named[protocol().counters[i].name] = static_cast<double>(result.tally.protocol_counters[i]);
  }
  for (std::size_t i = 0; i < protocol().abort_reasons.size(); ++i) {
    named[protocol().abort_reasons[i].name] = static_cast<double>(result.tally.aborts_by_reason[i]);
  }
  return named;
}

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
  const std::string flags = "-t16 --rows 2000 -z0 --ops 4 -r0.5 --clock-skew-us 500 ";
  EXPECT_LT(4 * simulate(flags).at("safeguard_rejects"),
            simulate(flags + "--ncc-async-timestamps off").at("safeguard_rejects"));
}

// ---- Section 5.5: read-only transactions ----

TEST(Ncc, AReadOnlyTransactionHoldsNoWriteBack) {
  constexpr const char* kSchedule = "b1(ro) r1(x) w2(x) c2 r1(y) c1";
  EXPECT_EQ(outcomes(checked(kSchedule)), "CC");
  EXPECT_FALSE(waited(checked(kSchedule), 2));
  EXPECT_TRUE(waited(checked(kSchedule, "--ncc-read-only off"), 2));
}

TEST(Ncc, AnyNewWriteOnItsShardAbortsAReadOnlyTransaction) {
  constexpr const char* kSchedule = "b1(ro) w2(x) c2 r1(z) c1";
  EXPECT_EQ(reason(checked(kSchedule, "--ncc-shards 2"), 1), "ro_abort");
  EXPECT_EQ(outcomes(checked(kSchedule, "--ncc-shards 3")), "CC");
}

TEST(Ncc, Figure3AbortsTheThirdTransactionIfItIsReadOnly) {
  const Playback playback =
      checked("a=0 b=0; b3(ts=7,ro) r3(a) b1(ts=10) w1(a=1) c1 b2(ts=5) w2(b=2) c2 r3(b) c3");
  EXPECT_EQ(outcomes(playback), "CCA");
  EXPECT_EQ(reason(playback, 3), "ro_abort");
}

// x's shard executes no write after T4 begins, and T4's pairs would overlap. Yet T4 precedes T1,
// which ends before T2 begins, which precedes T3, whose write T4 would read.
TEST(Ncc, AReadOnlyTransactionReadsNoWriteThatWasDecidedAfterItBegan) {
  const Playback playback = checked(
      "x=0 y=0 z=0; b3(ts=6) w3(x=3) b4(ts=7,ro) r4(y) b1(ts=10) w1(y=1) c1 "
      "b2(ts=5) w2(z=2) c2 r3(z) c3 r4(x) c4");
  EXPECT_EQ(outcomes(playback), "CCCA");
  EXPECT_EQ(reason(playback, 4), "ro_abort");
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
  EXPECT_EQ(aborts_after(0, false, 1), 1U) << "its t_ro was out of date";
  EXPECT_EQ(aborts_after(0, false, 1), 1U);
  aborts_after(1, true, 2);
  db.run([&](AnyTransaction& txn) { return txn.read(db.hashed, 2) ? commit : rollback; });
  EXPECT_EQ(aborts_after(0, false, 1), 1U);
}

TEST(Ncc, SteadyWritesDoNotStarveReadOnlyTransactions) {
  const auto run =
      simulate("-t16 --rows 10000 -z0 --ops 4 -r0.8 --ncc-shards 1 --ncc-read-only-attempts 1");
  EXPECT_GT(run.at("read_only_fallbacks"), 1000);
  EXPECT_GE(run.at("read_only_fallbacks"), run.at("ro_abort"));
}

// ---- Counters ----

TEST(Ncc, TheSharesFollowFromTheCounters) {
  const auto run = simulate("-t16 --rows 300 -z0.6 --ops 4 -r0.7 --clock-skew-us 20");
  const double passes = run.at("safeguard_passes");
  const double rejects = run.at("safeguard_rejects");
  const double saves = run.at("smart_retry_saves");
  EXPECT_EQ(passes + saves, 4000);
  EXPECT_EQ(rejects - saves, run.at("smart_retry"));
  EXPECT_EQ(run.at("attempts"), passes + rejects + run.at("early_abort") + run.at("ro_abort"));
  EXPECT_GT(saves, 0);
  EXPECT_GT(run.at("reexecuted_reads"), 0);
  EXPECT_GT(run.at("delayed_responses"), run.at("delayed_attempts"));
  EXPECT_DOUBLE_EQ(run.at("safeguard_pass_share"), passes / (passes + rejects));
  EXPECT_DOUBLE_EQ(run.at("smart_retry_save_share"), saves / rejects);
  EXPECT_DOUBLE_EQ(run.at("delayed_share"), run.at("delayed_attempts") / run.at("attempts"));
}

TEST(Ncc, WithoutWritesAllPassAndNoneIsDelayed) {
  const auto run = simulate("-t16 --rows 100 --ops 4 -r1 --clock-skew-us 20");
  EXPECT_EQ(run.at("read_only_attempts"), 4000);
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
