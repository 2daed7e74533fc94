#include "benchmarks/rundb/describe.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "benchmarks/driver/json.h"
#include "benchmarks/rundb/build_info.h"
#include "benchmarks/rundb/text.h"

namespace tickwork {
namespace {

// --help has these first, and not again.
constexpr std::array kCommonFlags = {"workload", "threads",  "duration", "txns",     "warmup",
                                     "seed",     "simulate", "verify",   "conflicts"};

std::string help_for(const Flag& flag) {
  constexpr std::size_t kIndent = 34;
  std::string usage =
      fmt::format("  {}--{} {}", flag.letter != 0 ? fmt::format("-{}, ", flag.letter) : "    ",
                  flag.name, flag.placeholder);
  std::string text;
  if (usage.size() >= kIndent) text = std::exchange(usage, "") + "\n";
  usage.resize(kIndent, ' ');

  std::vector<std::string> words = words_of(flag.help);
  const std::string value = to_text(flag.get());
  if (!value.empty()) words.push_back("(default: " + value + ")");
  return text + wrap_items(usage, words, " ");
}

std::string help_section(const std::string& title, const FlagSet& flags) {
  std::string text = flags.flags().empty() ? "" : "\n" + title + ":\n";
  for (const Flag& flag : flags.flags()) {
    if (std::count(kCommonFlags.begin(), kCommonFlags.end(), flag.name) == 0)
      text += help_for(flag);
  }
  return text;
}

// `workload` is null unless the scope is "workload".
void add_flags(Json& list, const FlagSet& flags, const char* scope, const Json& workload = {}) {
  constexpr std::array kKinds = {"switch", "integer", "number", "choice", "text"};
  for (const Flag& flag : flags.flags()) {
    list.push_back({{"name", flag.name},
                    {"short", flag.letter != 0 ? Json(std::string(1, flag.letter)) : Json()},
                    {"scope", scope},
                    {"workload", workload},
                    {"type", kKinds[static_cast<std::size_t>(flag.kind)]},
                    {"default", to_json_value(flag.get())},
                    {"min", to_json_value(flag.min)},
                    {"max", to_json_value(flag.max)},
                    {"choices", flag.choices},
                    {"help", flag.help},
                    {"yields", flag.yields}});
  }
}

}  // namespace

std::string help_text(const Settings& settings) {
  const std::string protocol = settings.engine.protocol().name;
  std::string text = fmt::format(
      "Usage: rundb_{0} [FLAG]...\n"
      "Loads a database, runs a workload on it under the protocol {0}, and prints the result.\n"
      "\nExamples:\n"
      "  rundb_{0} -t2 --rows 100000 --theta 0.9 --verify\n"
      "  rundb_{0} --workload tpcc --warehouses 2 --duration 5 --json result.json\n"
      "  rundb_{0} --simulate -t64 --rows 200000 --warmup auto --conflicts\n"
      "  rundb_{0} --schedule \"r1(x) w2(x) c2 w1(y) c1\"\n"
      "\nCommon flags:\n",
      protocol);
  for (const char* name : kCommonFlags) text += help_for(*settings.run_flags.find(name));
  text += help_section("The run", settings.run_flags);
  text += help_section("With --simulate", settings.simulation_flags);
  if (settings.engine.protocol().runs_on_cluster) {
    text += help_section("With --servers", settings.cluster_flags);
  }
  text += help_section("With --log-dir", settings.log_flags);
  text += help_section("Other uses, and output", settings.output_flags);
  text += help_section("Protocol " + protocol, settings.protocol_flags);
  for (std::size_t i = 0; i < settings.workloads.size(); ++i) {
    text += help_section(std::string("--workload ") + settings.workloads[i]->name(),
                         settings.workload_flags[i]);
  }
  return text +
         "\nExit codes: 0 success, 1 a check found a violation, 2 bad usage, 3 the run failed,\n"
         "130 interrupted.\n";
}

std::string description_json(const Settings& settings) {
  const ProtocolInfo& protocol = settings.engine.protocol();
  Json json;
  json["protocol"] = protocol.name;
  json["guarantee"] = kGuaranteeNames[static_cast<std::size_t>(protocol.guarantee)];
  for (const Isolation level : protocol.isolation_levels) {
    json["isolation_levels"].push_back(kIsolationNames[static_cast<std::size_t>(level)]);
  }
  json["runs_on_cluster"] = protocol.runs_on_cluster;
  json["abort_reasons"] = meanings(protocol.abort_reasons);
  json["counters"] = meanings(protocol.counters);
  json["commit"] = build_info::commit();
  for (const auto& workload : settings.workloads) json["workloads"].push_back(workload->name());

  Json& flags = json["flags"];
  add_flags(flags, settings.run_flags, "run");
  add_flags(flags, settings.simulation_flags, "simulation");
  add_flags(flags, settings.cluster_flags, "cluster");
  add_flags(flags, settings.log_flags, "log");
  add_flags(flags, settings.output_flags, "output");
  add_flags(flags, settings.protocol_flags, "protocol");
  for (std::size_t i = 0; i < settings.workloads.size(); ++i) {
    add_flags(flags, settings.workload_flags[i], "workload", settings.workloads[i]->name());
  }
  return to_line(json);
}

}  // namespace tickwork
