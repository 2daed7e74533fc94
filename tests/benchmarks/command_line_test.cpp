// rundb's own spellings of its flags, and those of DBx1000, CCBench and YCSB.
#include <gmock/gmock.h>

#include <sstream>

#include "system/errors.h"
#include "tests/support/engines.h"

namespace tickwork::test {
namespace {

// As "name=value ...". Two flags stand in for those of other protocols.
std::string split(const std::string& line) {
  const Configured configured("");
  const Settings& settings = configured.settings;
  std::string unused;
  FlagSet others;
  others.add_text("lock-timeout-us", unused, "N", "");
  others.add_text("commit-locks", unused, "HOW", "");
  std::vector<const FlagSet*> sets = {&settings.run_flags, &settings.output_flags,
                                      &settings.protocol_flags, &others};
  for (const FlagSet& flags : settings.workload_flags) sets.push_back(&flags);

  std::vector<std::string> arguments;
  std::istringstream words(line);
  for (std::string word; words >> word;) arguments.push_back(word);
  std::string text;
  for (const GivenFlag& flag : split_command_line(arguments, sets, "rundb")) {
    text += (text.empty() ? "" : " ") + flag.name + "=" + flag.value;
  }
  return text;
}

using Cases = std::vector<std::pair<const char*, const char*>>;

void expect_splits(const Cases& cases) {
  for (const auto& each : cases) EXPECT_EQ(split(each.first), each.second) << each.first;
}

TEST(CommandLine, TakesOurFlagsJoinedOrApart) {
  expect_splits(
      {{"-t4 -z 0.9 --rows=5 --seed 1 --", "threads=4 theta=0.9 rows=5 seed=1"},
       {"--verify --simulate=false -ht2", "verify=true simulate=false help=true threads=2"},
       {"-ptable=a=b -p x=1 -Pw --json -", "property=table=a=b property=x=1 properties=w json=-"},
       {"--json -Tp1 --log-dir -w0.5", "json=-Tp1 log-dir=-w0.5"}});
}

TEST(CommandLine, AWordWithOneDashIsNoShortFlag) {
  expect_splits(
      {{"-threads 2 -run -target 0", "threads=2"},
       {"-target 100", "rate=100"},
       {"-theta=0.5 -pin none -simulate -help", "theta=0.5 pin=none simulate=true help=true"},
       {"--property_file w --prop a=1", "properties=w property=a=1"}});
}

TEST(CommandLine, TranslatesDbx1000s) {
  expect_splits(
      {{"-w0.3 -r0.7", "read-ratio=0.7"},
       {"-w0.1", "read-ratio=0.9"},
       {"-n2 -Tp1", "warehouses=2 mix=0:100:0:0:0"},
       {"-Tp0.43", "mix=57:43:0:0:0"},
       {"-Ga100000", "backoff-us=100 backoff=deferred"},
       {"--abort_buffer_enable=false -Ga5000", "backoff=uniform backoff-us=5"},
       {"-Go1000000", "lock-timeout-us=1000"},
       {"--validation_lock=no-wait --pre_abort=false",
        "commit-locks=restart tictoc-preemptive-abort=off"},
       {"--partitions 2 -e0.5", "partitions=2 multi-partition-ratio=0.5"},
       {"-e0.5 --multi-partition-ratio 0.1", "multi-partition-ratio=0.5 multi-partition-ratio=0.1"},
       {"--multi-partition-ratio 0.1 -e0.5", "multi-partition-ratio=0.1 multi-partition-ratio=0.5"},
       {"--workload tpcc -e1", "workload=tpcc"},
       {"-p1 -v1 -c1 -e1 -Tu1 -Gk0 --atomic_timestamp=false", ""}});
}

TEST(CommandLine, TranslatesCcbenchs) {
  expect_splits({{"-clocks_per_us=2100 -extime=3 -max_ope=10 -rmw=0 -rratio=95 -thread_num 8",
                  "duration=3 ops=10 blind-ratio=1 read-ratio=0.95 threads=8"},
                 {"--tuple_num=100 -ycsb -zipf_skew=0.9 -rmw -normw",
                  "rows=100 theta=0.9 blind-ratio=0 blind-ratio=1"},
                 {"-ycsb_rratio=50 -ycsb_rmw=true", "read-ratio=0.5 blind-ratio=0"},
                 {"-num_wh=4 -perc_delivery=4 -noinsert_exe",
                  "warehouses=4 tpcc-inserts=off mix=46:50:0:4:0"},
                 {"-tpcc_perc_payment=40", "mix=48:40:4:4:4"}});
}

TEST(CommandLine, WhatHasNoCounterpartIsRefusedWithTheNearest) {
  const Cases cases = {{"-o out", "--json FILE"},
                       {"-w0.5", "--read-ratio"},
                       {"-r0.5 -w0.4", "scanproportion"},
                       {"-Ga1500", "--backoff-us"},
                       {"-Ga", "needs a value"},
                       {"-Go0", "no_wait"},
                       {"-Tp1.5", "--mix"},
                       {"-Tp1 --mix np", "--mix"},
                       {"-Tu0", "--tpcc-split"},
                       {"-Gt2", "--timestamps"},
                       {"-p4", "--partitions"},
                       {"-rratio=half", "--read-ratio"},
                       {"-rmw=2", "--blind-ratio"},
                       {"-epoch_time=40", "--silo-epoch-ms"},
                       {"-s_wal", "--log-dir"},
                       {"-load", "--txns 0"},
                       {"-s -P w", "--rows"},
                       {"-P w -t", "--threads"},
                       {"-tuples=5", "no flag '-tuples'"},
                       {"-Gx1", "no flag '-Gx1'"},
                       {"--read_ratio 1", "give --read-ratio"},
                       {"-- -t1", "unexpected"}};
  for (const auto& each : cases) {
    EXPECT_THAT([&] { split(each.first); },
                testing::ThrowsMessage<UsageError>(testing::HasSubstr(each.second)))
        << each.first;
  }
}

TEST(CommandLine, ATranslatedRunIsTheRunThatWasMeant) {
  const RunResult result = run_workload("--workload tpcc -n1 -Tp1 -Ga100000 -threads 1 --txns 1e2");
  EXPECT_EQ(result.tally.by_type[1].commits, 100U);
  EXPECT_EQ(run_workload("-p recordcount=1e2 -t1 --txns 2e1").tally.total().commits, 20U);
}

TEST(CommandLine, AProtocolKeepsAFlagWhoseNameYcsbTookLater) {
  for (const bool is_switch : {true, false}) {
    const auto engine = make_engine();
    Settings settings(*engine);
    bool is_on = false;
    std::vector<std::string> words = {"--index", "-p", "recordcount=10", "-p", "scanproportion=1"};
    if (is_switch) {
      settings.protocol_flags.add_switch("index", is_on, "");
    } else {
      settings.protocol_flags.add_toggle("index", is_on, "");
      words.insert(words.begin() + 1, "on");
    }
    settings.parse(words);
    EXPECT_TRUE(is_on);
  }
}

TEST(CommandLine, AProtocolKeepsAFlagWhoseNameRundbTookLater) {
  for (const char* name : {"rate", "servers", "conflicts", "version", "sim-slowdown", "replicas",
                           "sim-machine", "warmup-limit", "backoff-slots"}) {
    const auto engine = make_engine();
    Settings settings(*engine);
    int own = 0;
    settings.protocol_flags.add_integer(name, own, 0, 9, "");
    settings.parse({"--simulate", std::string("--") + name, "2"});
    EXPECT_EQ(own, 2) << name;
    EXPECT_FALSE(settings.rate != 0 || settings.has_cluster() || settings.conflicts ||
                 settings.version)
        << name;
    EXPECT_EQ(settings.ignored_flags, std::vector<std::string>()) << name;
    for (const FlagSet* flags : settings.effective_flags()) {
      for (const Flag& flag : flags->flags()) {
        EXPECT_EQ(settings.has_yielded(flag),
                  flag.name == name && flags != &settings.protocol_flags)
            << name;
      }
    }
  }
}

TEST(CommandLine, ASwitchOfOneWorkloadMayTakeAValueInAnother) {
  bool is_on = false;
  FlagSet ours;
  FlagSet theirs;
  ours.add_toggle("index", is_on, "");
  theirs.add_switch("index", is_on, "");
  for (const std::vector<const FlagSet*>& sets :
       {std::vector<const FlagSet*>{&ours, &theirs}, {&theirs, &ours}}) {
    const auto given = split_command_line({"--index", "--index", "off", "--index"}, sets, "rundb");
    ASSERT_EQ(given.size(), 3U);
    EXPECT_EQ(given[0].value + given[1].value + given[2].value, "trueofftrue");
  }
}

}  // namespace
}  // namespace tickwork::test
