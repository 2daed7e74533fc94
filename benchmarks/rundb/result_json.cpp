#include <algorithm>
#include <set>

#include "benchmarks/driver/json.h"
#include "benchmarks/rundb/build_info.h"
#include "benchmarks/rundb/machine.h"
#include "benchmarks/rundb/result.h"
#include "benchmarks/rundb/warnings.h"
#include "system/clock.h"
#include "system/memory_limit.h"

namespace tickwork {
namespace {

constexpr int kFormat = 1;

Json latency_json(const Histogram& ns) {
  return {{"p50", to_us(ns.quantile(0.5))},
          {"p95", to_us(ns.quantile(0.95))},
          {"p99", to_us(ns.quantile(0.99))},
          {"p999", to_us(ns.quantile(0.999))},
          {"max", to_us(ns.max())}};
}

Json by_name(std::span<const Term> terms, const std::vector<std::uint64_t>& counts) {
  Json json = Json::object();
  for (std::size_t i = 0; i < terms.size(); ++i) json[terms[i].name] = counts[i];
  return json;
}

Json transactions_json(const Settings& settings, const RunResult& result) {
  Json json = Json::object();
  for (std::size_t type = 0; type < result.tally.by_type.size(); ++type) {
    const Tally::OfType& counts = result.tally.by_type[type];
    json[settings.workload().transaction_types()[type]] = {
        {"commits", counts.commits},
        {"aborts", counts.aborts},
        {"rollbacks", counts.rollbacks},
        {"throughput", throughput(counts, result.seconds)},
        {"abort_rate", abort_rate(counts)},
        {"aborts_by_reason",
         by_name(settings.engine.protocol().abort_reasons, counts.aborts_by_reason)},
        {"latency_us", latency_json(counts.latency_ns)}};
  }
  return json;
}

Json warnings_json(const std::vector<Warning>& warnings) {
  Json json = Json::array();
  for (const Warning& warning : warnings) {
    json.push_back({{"code", warning.code}, {"text", warning.text}});
  }
  return json;
}

Json timeline_json(const std::vector<Interval>& timeline) {
  Json json = Json::array();
  for (const Interval& interval : timeline) {
    json.push_back({{"seconds", interval.seconds},
                    {"commits", interval.commits},
                    {"aborts", interval.aborts},
                    {"rollbacks", interval.rollbacks}});
  }
  return json;
}

Json name_or_null(const std::string& name) { return name.empty() ? Json() : Json(name); }

Json place_json(const ConflictLine& line) {
  return {{"table", name_or_null(line.table)},
          {"key", name_or_null(line.key)},
          {"kind", name_or_null(line.kind)},
          {"transaction", line.transaction}};
}

Json conflicts_json(const std::vector<ConflictLine>& lines, bool has_keys) {
  Json json = Json::array();
  for (const ConflictLine& line : lines) {
    Json& entry = json.emplace_back(place_json(line));
    if (!has_keys) entry.erase("key");
    entry["reason"] = line.reason;
    entry["aborts"] = line.amount;
    entry["winner"] = name_or_null(line.winner());
    entry["winners"] = line.winners;
  }
  return json;
}

Json waits_json(const std::vector<ConflictLine>& lines) {
  Json json = Json::array();
  for (const ConflictLine& line : lines) {
    json.emplace_back(place_json(line))["seconds"] = static_cast<double>(line.amount) / 1e9;
  }
  return json;
}

Json hot_lines_json(const std::vector<LineReport>& lines) {
  Json json = Json::array();
  for (const LineReport& line : lines) {
    json.push_back({{"name", line.name},
                    {"kind", line.kind},
                    {"table", name_or_null(line.table)},
                    {"key", name_or_null(line.key)},
                    {"moves", line.moves},
                    {"seconds", static_cast<double>(line.waited_ns) / 1e9}});
  }
  return json;
}

Json simulated_machine_json(const Settings& settings) {
  const std::optional<Machine>& machine = settings.simulation.machine;
  Json json = {{"name", settings.simulation.machine_name()}};
  if (!machine) return json;
  for (const auto& value : machine->values()) json[value.first] = to_json_value(value.second);
  json["socket_ends"] = socket_ends(machine->cpus(), settings.pinning);
  return json;
}

Json cluster_json(const ClusterFigures& figures) {
  return {{"messages_per_commit", figures.messages},
          {"rounds_per_commit", figures.rounds},
          {"rounds_before_reply_per_commit", figures.rounds_before_answer},
          {"server_utilization", figures.mean_busy},
          {"busiest_server_utilization", figures.most_busy},
          {"oracle_utilization", figures.oracle_busy},
          {"recovered_transactions", figures.orphans.recovered},
          {"blocked_transactions", figures.orphans.blocked},
          {"undecided_seconds", static_cast<double>(figures.orphans.longest_ns) / 1e9}};
}

Json counters_json(const Settings& settings, const Tally& tally) {
  Json json = by_name(settings.engine.protocol().counters, tally.protocol_counters);
  for (std::size_t i = 0; i < tally.workload_counters.size(); ++i) {
    json[settings.workload().counters()[i]] = tally.workload_counters[i];
  }
  return json;
}

Json breakdown_json(const PhaseTimes& phase_ns) {
  Json json;
  for (std::size_t phase = 0; phase < phase_ns.size(); ++phase) {
    json[kPhaseNames[phase]] = static_cast<double>(phase_ns[phase]) / 1e9;
  }
  return json;
}

Json verification_json(const Verification& verification) {
  return {{"replayed", verification.replayed},
          {"violations", verification.violations.count()},
          {"examples", verification.violations.examples()}};
}

Json log_json(const LogResult& log) {
  const LogStatistics& statistics = log.statistics;
  return {{"durable_commits", statistics.durable_commits},
          {"bytes", statistics.bytes},
          {"durable_latency_us", latency_json(statistics.latency_ns)},
          {"group_commits", statistics.group_commits},
          {"writing_seconds", static_cast<double>(statistics.writing_ns) / 1e9},
          {"checkpoints", statistics.checkpoints},
          {"longest_pause_seconds", static_cast<double>(statistics.longest_pause_ns) / 1e9},
          {"first_checkpoint_seconds", log.first_checkpoint_seconds},
          {"recovery_seconds", log.recovered ? Json(log.recovery_seconds) : Json()},
          {"dropped_bytes", log.recovered ? Json(log.recovered->dropped_bytes) : Json()}};
}

Json config_json(const Settings& settings) {
  Json json;
  for (const FlagSet* flags : settings.effective_flags()) {
    for (const Flag& flag : flags->flags()) {
      if (settings.has_yielded(flag)) continue;
      std::string key = flag.name;
      std::replace(key.begin(), key.end(), '-', '_');
      json[key] = to_json_value(flag.get());
    }
  }
  return json;
}

Json memory_json() {
  Json json = {{"huge_page_bytes", machine::huge_page_bytes()}};
  for (const auto& statistic : machine::allocator_statistics()) {
    json["jemalloc_" + statistic.first] = statistic.second;
  }
  return json;
}

Json machine_json(const std::vector<Cpu>& pins, Pinning pinning) {
  std::set<int> nodes;
  for (const Cpu& cpu : allowed_cpus()) nodes.insert(cpu.node);
  Json pin_map = Json::array();
  for (const Cpu& cpu : pins) pin_map.push_back(cpu.id);
  return {{"cpu", machine::cpu_model()},
          {"cores", allowed_cpus().size()},
          {"numa_nodes", nodes.size()},
          {"memory_bytes", machine::memory_bytes()},
          {"pin_map", pin_map},
          {"socket_ends", socket_ends(allowed_cpus(), pins.empty() ? Pinning::kNone : pinning)},
          {"numa_policy", inherited_memory_policy()},
          {"huge_pages", machine::huge_page_mode()},
          {"clock", clock::source()},
          {"allocator", machine::allocator()},
          {"kernel", machine::kernel()},
          {"compiler", build_info::compiler()},
          {"compiler_flags", build_info::flags()},
          {"commit", build_info::commit()}};
}

}  // namespace

std::string result_json(const Settings& settings, const RunResult& result) {
  const Tally& tally = result.tally;
  const Tally::OfType total = tally.total();
  const std::optional<Verification>& verification = result.verification;
  Json json;
  json["format"] = kFormat;
  json["protocol"] = settings.engine.protocol().name;
  json["workload"] = settings.workload().name();
  json["threads"] = settings.database.workers;
  json["mode"] = settings.simulate ? "simulated" : "measured";
  json["interrupted"] = result.interrupted;
  json["warnings"] = warnings_json(warnings_of(settings, result));
  json["warmup_seconds"] = result.warmup_seconds;
  json["seconds"] = result.seconds;
  json["commits"] = total.commits;
  json["aborts"] = total.aborts;
  json["rollbacks"] = total.rollbacks;
  json["throughput"] = throughput(total, result.seconds);
  json["abort_rate"] = abort_rate(total);
  json["aborts_by_reason"] =
      by_name(settings.engine.protocol().abort_reasons, tally.aborts_by_reason);
  json["latency_us"] = latency_json(total.latency_ns);
  json["in_flight"] = {{"transactions", tally.in_flight},
                       {"oldest_us", to_us(tally.oldest_in_flight_ns)}};
  json["backoff_share"] = backoff_share(settings, result);
  json["transactions"] = transactions_json(settings, result);
  json["counters"] = counters_json(settings, tally);
  for (const auto& figure : result.figures) json["counters"][figure.first] = figure.second;
  json["meanings"] = {{"abort_reasons", meanings(settings.engine.protocol().abort_reasons)},
                      {"counters", meanings(settings.engine.protocol().counters)}};
  json["timeline"] = timeline_json(result.timeline);
  if (result.conflicts) {
    json["conflicts"] = conflicts_json(result.conflicts->by_key, true);
    json["conflicts_by_table"] = conflicts_json(result.conflicts->by_table, false);
    json["waits"] = waits_json(result.conflicts->waits);
  }
  if (settings.simulate) {
    json["simulated_machine"] = simulated_machine_json(settings);
    json["hot_lines"] = hot_lines_json(result.hot_lines);
  }
  if (result.cluster) json["cluster"] = cluster_json(cluster_figures(settings, result));
  json["breakdown_seconds"] = settings.database.breakdown ? breakdown_json(tally.phase_ns) : Json();
  json["verified"] = verification ? Json(verification->violations.count() == 0) : Json();
  json["verification"] = verification ? verification_json(*verification) : Json();
  json["recovered_commits"] =
      result.log && result.log->recovered ? Json(result.log->recovered->commits) : Json();
  json["log"] = result.log ? log_json(*result.log) : Json();
  json["load_seconds"] = result.load_seconds;
  json["wall_seconds"] = result.wall_seconds;
  json["peak_rss_bytes"] = peak_resident_bytes();
  json["memory"] = memory_json();
  json["config"] = config_json(settings);
  json["machine"] = machine_json(result.pins, settings.pinning);
  return to_line(json);
}

}  // namespace tickwork
