#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "benchmarks/driver/engine.h"
#include "benchmarks/driver/workload.h"
#include "benchmarks/rundb/cluster_settings.h"
#include "benchmarks/rundb/logging.h"
#include "benchmarks/rundb/simulation.h"
#include "system/flags.h"
#include "system/topology.h"

namespace tickwork {

// Everything that rundb's flags set. The flags point into it, so it does not move.
class Settings {
 public:
  explicit Settings(Engine& engine);
  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;

  // Reads the arguments after the program's name, and configures the workload.
  // Throws UsageError, with one line that names the flag.
  void parse(const std::vector<std::string>& arguments);

  [[nodiscard]] Workload& workload() const { return *workloads[workload_index]; }
  [[nodiscard]] const FlagSet& flags_of_workload() const { return workload_flags[workload_index]; }
  [[nodiscard]] int clients() const { return database.workers * retries.clients_per_worker(); }
  [[nodiscard]] bool has_cluster() const { return database.cluster.servers != 0; }

  Engine& engine;
  std::vector<std::unique_ptr<Workload>> workloads;

  std::size_t workload_index = 0;
  DatabaseOptions database;
  double duration_s = 0;  // 0: no limit
  std::uint64_t txns = kUnlimited;
  double warmup_s = 0;
  bool warmup_settles = false;
  double warmup_limit_s = 0;  // 0: the default
  double rate = 0;            // 0: a closed loop
  RetrySettings retries;
  Pinning pinning = Pinning::kCompact;
  std::uint64_t max_memory_mb = 0;  // 0: no limit of ours
  std::uint64_t prefault_mb = 0;    // per worker
  bool prefetch_next = true;
  bool verify = false;
  bool conflicts = false;
  bool simulate = false;
  SimulationSettings simulation;
  FailureSettings failures;
  LogSettings log;
  std::string schedule;
  bool commit_at_end = false;

  std::string json_path;
  bool check_only = false;
  bool describe = false;
  bool latencies = false;
  bool version = false;
  bool help = false;

  // Those of the sets below that apply to this run. They make up a result's `config`.
  [[nodiscard]] std::vector<const FlagSet*> effective_flags() const;
  // Whether the protocol or the workload has taken the name of this flag of ours.
  [[nodiscard]] bool has_yielded(const Flag& flag) const;

  FlagSet run_flags;
  FlagSet simulation_flags;
  FlagSet cluster_flags;
  FlagSet log_flags;
  FlagSet protocol_flags;
  std::vector<FlagSet> workload_flags;
  FlagSet output_flags;
  FileSettings from_files;
  // A sentence for each flag that was given and has no effect.
  std::vector<std::string> ignored_flags;

 private:
  void declare_run_flags();
  [[nodiscard]] const Flag& find_applicable(const std::string& name) const;
  [[nodiscard]] bool applies_to_schedule(const std::string& name) const;
  void read_workload_files(const std::vector<GivenFlag>& given);
  void choose_retries(const std::vector<GivenFlag>& given);
  void choose_machine(const std::vector<GivenFlag>& given);
  [[nodiscard]] bool has_caches() const { return !simulate || simulation.machine.has_value(); }
  void check_cluster() const;
  void complete();
  void list_ignored(const std::vector<GivenFlag>& given);
};

}  // namespace tickwork
