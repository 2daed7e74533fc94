#pragma once

#include <gtest/gtest.h>

#include <map>
#include <optional>
#include <string>

#include "tests/support/engines.h"
#include "tests/support/serial_search.h"

namespace tickwork::test {

using schedule::Playback;

inline constexpr const char* kNoSmartRetry = "--ncc-smart-retry off";
inline constexpr const char* kByShard = "--ncc-read-only-check shard";

inline schedule::Value value_read(const Playback& playback, int id, char key) {
  for (const schedule::Operation& operation : playback.transactions.at(id).operations) {
    if (operation.rows.contains(key)) return operation.rows.at(key);
  }
  return -1;
}

inline bool waited(const Playback& playback, int id) { return playback.transactions.at(id).waited; }

inline std::string reason(const Playback& playback, int id) {
  const std::optional<Term>& term = playback.transactions.at(id).reason;
  return term ? term->name : "none";
}

// The key's header as the step first left it.
inline std::string header_after(const Playback& playback, const std::string& step, char key) {
  for (const schedule::Event& event : playback.events) {
    if (event.step.text() == step && event.headers.contains(key)) return event.headers.at(key);
  }
  return "no such step";
}

// Plays a schedule, which must come out strictly serializable.
inline Playback checked(const std::string& text, const std::string& flags = "") {
  Playback playback = play(text, flags);
  EXPECT_TRUE(has_serial_order(schedule::parse(text), playback, true)) << text;
  EXPECT_EQ(playback.violations.count(), 0U) << text;
  return playback;
}

// Counters, abort reasons and shares of a simulated run, by name, with "commits" and "in_flight".
inline std::map<std::string, double> simulate(const std::string& flags) {
  const RunResult result = run_workload("--simulate --verify " + flags);
  EXPECT_EQ(result.verification->violations.count(), 0U) << flags;
  std::map<std::string, double> named(result.figures.begin(), result.figures.end());
  for (std::size_t i = 0; i < protocol().counters.size(); ++i) {
    named[protocol().counters[i].name] = static_cast<double>(result.tally.protocol_counters[i]);
  }
  for (std::size_t i = 0; i < protocol().abort_reasons.size(); ++i) {
    named[protocol().abort_reasons[i].name] = static_cast<double>(result.tally.aborts_by_reason[i]);
  }
  named["commits"] = static_cast<double>(result.tally.total().commits);
  named["in_flight"] = static_cast<double>(result.tally.in_flight);
  return named;
}

// The protocol also counts the attempt that each of 16 workers is in when a --duration ends. Under
// --txns there is no such bound: a worker that is refused a ticket tries again, uncounted.
inline void expect_same_but_for_those_in_flight(double counted, double ended) {
  EXPECT_NEAR(counted, ended, 16);
}

}  // namespace tickwork::test
