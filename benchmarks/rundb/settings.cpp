#include "benchmarks/rundb/settings.h"

#include <algorithm>
#include <filesystem>
#include <limits>
#include <stdexcept>

#include "benchmarks/driver/command_line.h"
#include "benchmarks/driver/foreign_flags.h"
#include "system/errors.h"

namespace tickwork {
namespace {

using Policy = RetrySettings::Policy;

constexpr double kDefaultDurationS = 3;
constexpr std::uint64_t kDefaultSimulatedTxns = 100'000;
constexpr std::uint32_t kHighestClimbUs = 1000;
constexpr double kLongestS = 1e6;
constexpr const char* kNeedsCaches = "real threads, or a --sim-machine other than flat";

bool is_same_file(const std::string& a, const std::string& b) {
  const auto resolved = [](const std::string& path) {
    std::error_code ignored;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
  };
  return !resolved(a).empty() && resolved(a) == resolved(b);
}

bool is_given(const std::vector<GivenFlag>& given, const std::string& name) {
  return std::any_of(given.begin(), given.end(),
                     [&](const GivenFlag& flag) { return flag.name == name; });
}

}  // namespace

Settings::Settings(Engine& linked_engine)
    : engine(linked_engine), workloads(engine.make_workloads()), workload_flags(workloads.size()) {
  database.workers = std::min(static_cast<int>(allowed_cpus().size()), kMaxWorkers);
  declare_run_flags();
  simulation.declare(simulation_flags);
  declare_cluster_flags(cluster_flags, database.cluster, failures);
  log.declare(log_flags);
  engine.declare(protocol_flags);
  for (std::size_t i = 0; i < workloads.size(); ++i) workloads[i]->declare(workload_flags[i]);

  output_flags.add_text(
      "schedule", schedule, "STEPS",
      "play one interleaving in place of a workload, such as \"r1(x) w2(x) c2 c1\"");
  output_flags.add_switch("commit-at-end", commit_at_end,
                          "with --schedule: commit the transactions that it leaves open");
  output_flags.add_text("json", json_path, "FILE",
                        "write the result as JSON; - puts it alone on standard output");
  output_flags.add_switch("dry-run", check_only,
                          "check the flags, the files and the memory needed, and run nothing");
  output_flags.add_switch("describe", describe, "print the protocol and every flag as JSON");
  output_flags.add_switch("latencies", latencies,
                          "measure the memory of this machine, as `tickwork calibrate` does");
  output_flags.add_switch("version", version, "print the version");
  output_flags.add_switch({"help", 'h'}, help, "print this text");

  run_flags.let_yield({"rate", "servers", "conflicts", "warmup-limit", "backoff-slots",
                       "backoff-step-us", "backoff-period-us"});
  simulation_flags.let_yield({"sim-machine", "sim-row-bytes", "sim-slowdown"});
  cluster_flags.let_all_yield();
  output_flags.let_yield({"commit-at-end", "latencies", "version"});
}

void Settings::declare_run_flags() {
  std::vector<std::string> names;
  names.reserve(workloads.size());
  for (const auto& workload : workloads) {
    if (std::find(names.begin(), names.end(), workload->name()) != names.end()) {
      throw std::logic_error(std::string("two workloads are named ") + workload->name());
    }
    names.emplace_back(workload->name());
  }

  FlagSet& flags = run_flags;
  flags.add_choice("workload", workload_index, names, "what the workers run");
  flags.add_integer({"threads", 't'}, database.workers, 1, kMaxWorkers,
                    "workers; by default, the cores allowed to the process");
  flags.add_number("duration", duration_s, 1e-6, kLongestS,
                   "stop after this many seconds; with neither this nor --txns, 3 s, or 100000 "
                   "transactions if simulated");
  flags.add_integer("txns", txns, 0, 1'000'000'000'000,
                    "stop after this many transactions have ended, over all workers");
  flags.add_number_or_auto("warmup", warmup_s, warmup_settles, 0, kLongestS,
                           "seconds to run first, left out of every count; auto runs until "
                           "throughput and abort rate have settled");
  flags.add_number("warmup-limit", warmup_limit_s, 1e-6, kLongestS,
                   "seconds after which --warmup auto gives up; by default 10, or if simulated, "
                   "about 250000 attempts");
  flags.only_with("--warmup auto", [this] { return warmup_settles; });
  flags.add_number("rate", rate, 0.1, 1e10,
                   "an open loop: so many transactions arrive a second, and latency counts from "
                   "the arrival");
  flags.add_integer("seed", database.seed, 0, std::numeric_limits<std::uint64_t>::max(),
                    "the same seed gives every protocol the same data and inputs");
  flags.add_choice("isolation", database.isolation,
                   {kIsolationNames.begin(), kIsolationNames.end()},
                   "refused where the protocol lacks the level");
  flags.add_choice("backoff", retries.policy,
                   {"exp", "uniform", "none", "brief", "deferred", "climbing"},
                   "the random wait before a retry: brief is up to half as long as the aborted "
                   "attempt, the bound of exp doubles from 1 us, deferred runs other "
                   "transactions meanwhile, and climbing seeks the bound with the best throughput");
  flags.add_integer(
      "backoff-us", database.backoff_us, 0, 10'000'000,
      "the bound of that wait, in microseconds; exp passes it after 16 aborts in a "
      "row, and climbing stays below it, by default 1000. Without --backoff, it chooses exp");
  flags.only_with("--backoff exp, uniform, deferred or climbing", [this] {
    return retries.policy != Policy::kNone && retries.policy != Policy::kBrief;
  });
  flags.add_integer("backoff-slots", retries.slots, 1, 1024,
                    "aborted transactions that a worker can have waiting");
  flags.only_with("--backoff deferred", [this] { return retries.policy == Policy::kDeferred; });
  const auto climbs = [this] { return retries.policy == Policy::kClimbing; };
  flags.add_number("backoff-step-us", retries.climb.step_us, 0.001, 10'000'000,
                   "microseconds by which the bound of the wait moves");
  flags.only_with("--backoff climbing", climbs);
  flags.add_integer("backoff-period-us", retries.climb.period_us, 1, 10'000'000,
                    "microseconds between two of its moves");
  flags.only_with("--backoff climbing", climbs);
  flags.add_switch("simulate", simulate, "run the workers on one core, in virtual time");
  flags.add_integer("servers", database.cluster.servers, 1, ClusterOptions::kMaxServers,
                    "simulate a cluster of so many servers; --threads is then the transactions in "
                    "flight");
  flags.add_integer("op-delay-us", database.op_delay_us, 0, 10'000'000,
                    "a client's delay before each operation, in microseconds");
  flags.add_integer("clock-skew-us", database.clock_skew_us, 0, 10'000'000,
                    "each worker's clock is off by up to this many microseconds");
  flags.add_text("log-dir", log.folder, "DIR", "make commits durable in this folder");
  flags.add_switch("verify", verify, "replay the run serially, and run the workload's own checks");
  flags.add_switch("breakdown", database.breakdown,
                   "report where the time goes; reading the clock slows the run");
  flags.add_switch("conflicts", conflicts,
                   "report the rows and gaps behind aborts and waiting; it slows a run on threads");
  flags.add_toggle("prefetch", database.prefetch, "follow the workload's prefetch hints");
  flags.only_with(kNeedsCaches, [this] { return has_caches(); });
  flags.add_toggle("prefetch-next", prefetch_next,
                   "let short key-value transactions give the hints of the next 32 operations");
  flags.only_with("--prefetch on, and no --sim-machine flat",
                  [this] { return has_caches() && database.prefetch; });
  flags.add_choice("pin", pinning, {"compact", "spread", "none", "siblings"},
                   "fill one NUMA node first, take the nodes in turn, do not pin, or fill both "
                   "hardware threads of a core first");
  flags.only_with(kNeedsCaches, [this] { return has_caches() || pinning == Pinning::kNone; });
  flags.add_integer("epoch-us", database.epoch_us, 1, 10'000'000,
                    "microseconds between the epochs that let garbage be collected");
  flags.add_integer("max-memory-mb", max_memory_mb, 1, std::uint64_t{1} << 30,
                    "stop before the process passes this many MiB, even if more are free");
  flags.add_integer("prefault-mb", prefault_mb, 0, std::uint64_t{1} << 20,
                    "MiB that each worker touches before the run, for its inserts and versions");
}

std::vector<const FlagSet*> Settings::effective_flags() const {
  std::vector<const FlagSet*> sets = {&run_flags, &flags_of_workload(), &from_files.effective,
                                      &protocol_flags};
  if (simulate) sets.push_back(&simulation_flags);
  if (has_cluster()) sets.push_back(&cluster_flags);
  if (!log.folder.empty()) sets.push_back(&log_flags);
  return sets;
}

bool Settings::has_yielded(const Flag& flag) const {
  const Flag* own = find_flag({&protocol_flags, &flags_of_workload()}, flag.name);
  return flag.yields && own != nullptr && own != &flag;
}

void Settings::parse(const std::vector<std::string>& arguments) {
  std::vector<const FlagSet*> all = {&run_flags, &simulation_flags, &cluster_flags,
                                     &log_flags, &protocol_flags,   &output_flags};
  for (const FlagSet& flags : workload_flags) all.push_back(&flags);
  auto given = split_command_line(arguments, all, std::string("rundb_") + engine.protocol().name);

  std::stable_partition(given.begin(), given.end(),
                        [](const GivenFlag& flag) { return flag.name == "workload"; });
  // These decide which of the others apply, so they go first. A cluster changes a protocol's
  // defaults, so that one's flags go last.
  const auto deciding_end =
      std::stable_partition(given.begin(), given.end(), [](const GivenFlag& flag) {
        return flag.name == "workload" || flag.name == "simulate" || flag.name == "schedule" ||
               flag.name == "log-dir" || flag.name == "servers";
      });
  const auto of_protocol = std::stable_partition(
      deciding_end, given.end(),
      [&](const GivenFlag& flag) { return protocol_flags.find(flag.name) == nullptr; });
  const auto set = [&](const GivenFlag& flag) { find_applicable(flag.name).set(flag.value); };
  std::for_each(given.begin(), deciding_end, set);
  simulate = simulate || has_cluster();
  std::for_each(deciding_end, of_protocol, set);
  if (has_cluster()) engine.default_for(database.cluster);
  std::for_each(of_protocol, given.end(), set);
  for (const GivenFlag& flag : given) {
    if (!schedule.empty() && !applies_to_schedule(flag.name)) {
      throw UsageError("--" + flag.name + " does not apply to --schedule");
    }
  }
  if (help || describe || version || latencies) return;
  if (commit_at_end && schedule.empty()) throw UsageError("--commit-at-end needs --schedule");
  read_workload_files(given);
  choose_retries(given);
  if (simulate) choose_machine(given);
  if (has_cluster()) {
    complete_cluster(database.cluster, failures, database.workers, engine.protocol());
    check_cluster();
  }
  list_ignored(given);
  complete();
}

void Settings::choose_retries(const std::vector<GivenFlag>& given) {
  if (is_given(given, "backoff-us") && !is_given(given, "backoff")) {
    retries.policy = Policy::kExponential;
  }
  if (retries.policy == Policy::kUniform || retries.policy == Policy::kDeferred) {
    database.backoff = Backoff::kUniform;
  }
  if (retries.policy == Policy::kClimbing && !is_given(given, "backoff-us")) {
    database.backoff_us = kHighestClimbUs;
  }
  if (retries.policy == Policy::kNone) database.backoff = Backoff::kNone;
  if (rate != 0 && retries.policy == Policy::kDeferred) {
    throw UsageError("--rate does not go with --backoff deferred; an open loop has other workers");
  }
  if (clients() > kMaxClients) {
    throw UsageError("--threads times --backoff-slots must be at most " +
                     std::to_string(kMaxClients) + ", not " + std::to_string(clients()));
  }
}

void Settings::choose_machine(const std::vector<GivenFlag>& given) {
  const bool has_flat_costs = std::any_of(given.begin(), given.end(), [&](const GivenFlag& flag) {
    return simulation_flags.find(flag.name) != nullptr && flag.name.ends_with("-ns");
  });
  const bool is_named =
      is_given(given, "sim-machine") && !has_yielded(*simulation_flags.find("sim-machine"));
  simulation.choose_machine(is_named, has_flat_costs || has_cluster());
  if (simulation.machine && is_same_file(simulation.name_or_path, json_path)) {
    throw UsageError("--sim-machine and --json name the same file");
  }
  simulation.check_room_for(database.workers);
}

void Settings::check_cluster() const {
  engine.check_for(database.cluster);
  if (simulation.machine) {
    throw UsageError("--servers needs --sim-machine flat: its servers have no model of caches");
  }
  if (conflicts || database.breakdown) {
    throw UsageError(
        std::string(conflicts ? "--conflicts" : "--breakdown") +
        " does not apply to --servers, where a transaction is at several places at once");
  }
}

void Settings::list_ignored(const std::vector<GivenFlag>& given) {
  for (const FlagSet* flags : effective_flags()) {
    for (const Flag& flag : flags->flags()) {
      if (flag.has_effect && is_given(given, flag.name) && !has_yielded(flag) &&
          !flag.has_effect()) {
        ignored_flags.push_back("--" + flag.name + " is ignored, since it needs " + flag.needs);
      }
    }
  }
}

void Settings::read_workload_files(const std::vector<GivenFlag>& given) {
  for (const GivenFlag& named : given) {
    const Flag* flag = flags_of_workload().find(named.name);
    if (flag != nullptr && flag->placeholder == "FILE" && is_same_file(named.value, json_path)) {
      throw UsageError("--" + named.name + " and --json name the same file");
    }
  }
  std::vector<GivenFlag> for_workload = given;
  std::erase_if(for_workload, [&](const GivenFlag& flag) {
    const Flag* own = flags_of_workload().find(flag.name);
    return own != nullptr && has_yielded(*own);
  });
  from_files = workload().read_files(for_workload);
  for (const GivenFlag& flag : from_files.run_flags) run_flags.find(flag.name)->set(flag.value);
}

const Flag& Settings::find_applicable(const std::string& name) const {
  const Flag* found = output_flags.find(name);
  for (const FlagSet* flags : effective_flags()) {
    const Flag* flag = flags->find(name);
    if (flag == nullptr || (flag->yields && found != nullptr)) continue;
    if (found != nullptr && !found->yields) {
      throw UsageError("--" + name +
                       " is declared twice: the protocol or the workload must rename it");
    }
    found = flag;
  }
  if (found != nullptr) return *found;
  if (simulation_flags.find(name) != nullptr) throw UsageError("--" + name + " needs --simulate");
  if (cluster_flags.find(name) != nullptr) throw UsageError("--" + name + " needs --servers");
  if (log_flags.find(name) != nullptr) throw UsageError("--" + name + " needs --log-dir");
  throw UsageError(
      "--" + name + " does not apply to " +
      (schedule.empty() ? std::string("--workload ") + workload().name() : "--schedule"));
}

bool Settings::applies_to_schedule(const std::string& name) const {
  return output_flags.find(name) != nullptr || protocol_flags.find(name) != nullptr ||
         name == "isolation" || name == "verify" || name == "seed" || name == "simulate" ||
         name == "servers";
}

void Settings::complete() {
  const ProtocolInfo& protocol = engine.protocol();
  const auto levels = protocol.isolation_levels;
  if (std::find(levels.begin(), levels.end(), database.isolation) == levels.end()) {
    throw UsageError(std::string("--isolation ") +
                     kIsolationNames[static_cast<std::size_t>(database.isolation)] +
                     " does not apply to protocol " + protocol.name);
  }
  if (verify && database.isolation != Isolation::kSerializable &&
      !(schedule.empty() && workload().checks_lower_levels())) {
    throw UsageError(
        "--verify needs --isolation serializable; only --workload append can be "
        "checked at a lower level");
  }
  if (duration_s == 0 && txns == kUnlimited && simulate) txns = kDefaultSimulatedTxns;
  if (conflicts && !kHooks) throw UsageError("--conflicts needs a build with TICKWORK_HOOKS");
  if (!has_caches()) pinning = Pinning::kNone;
  // A simulated machine has no kernel to leave it to.
  if (simulation.machine && pinning == Pinning::kNone) pinning = Pinning::kCompact;
  if (simulate && !log.folder.empty()) {
    throw UsageError("--log-dir does not apply to --simulate, which has no model of a disk");
  }
  if (simulate && prefault_mb != 0) {
    throw UsageError(
        "--prefault-mb does not apply to --simulate, where a page fault takes no time");
  }
  if (duration_s == 0 && txns == kUnlimited) duration_s = kDefaultDurationS;
  workload().configure({.workers = clients(),
                        .seed = database.seed,
                        .most_transactions = warmup_s == 0 && !warmup_settles && txns != kUnlimited
                                                 ? std::max<std::uint64_t>(txns, 1)
                                                 : 0,
                        .simulated = simulate,
                        .verify = verify,
                        .guarantee = protocol.guarantee,
                        .isolation = database.isolation,
                        .prefetch_next = prefetch_next,
                        .slots = retries.clients_per_worker()});
}

}  // namespace tickwork
