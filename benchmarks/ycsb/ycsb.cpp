#include "benchmarks/ycsb/ycsb.h"

#include <fmt/format.h>

#include <algorithm>

#include "benchmarks/ycsb/overrides.h"
#include "benchmarks/ycsb/sources.h"
#include "system/errors.h"

namespace tickwork::ycsb {
namespace {

using namespace key_value;

// In the order of key_value::Kind.
constexpr std::array<const char*, kKinds + 1> kOperationTypes = {
    "read", "scan", "read_modify_write", "update", "insert", "delete", "long_read_only"};
constexpr std::array<const char*, kKinds> kTypesWithoutDeletes = {
    "read", "scan", "read_modify_write", "update", "insert", "long_read_only"};

std::string values_of(const std::vector<GivenFlag>& given, std::string_view name) {
  std::string values;
  for (const GivenFlag& flag : given) {
    if (flag.name == name) values += (values.empty() ? "" : " ") + flag.value;
  }
  return values;
}

}  // namespace

Ycsb::Ycsb() = default;
Ycsb::~Ycsb() = default;

std::span<const char* const> Ycsb::transaction_types() const {
  std::span<const char* const> types = kTypes;
  if (core_ && options_.ops == 1) {
    types = core_->share(Kind::kErase) > 0 ? std::span<const char* const>(kOperationTypes)
                                           : kTypesWithoutDeletes;
  }
  return types.first(types.size() - (options_.long_read_ratio > 0 ? 0 : 1));
}

void Ycsb::declare(FlagSet& flags) {
  add_rows_flag(flags, options_.rows);
  add_row_bytes_flag(flags, options_.row_bytes);
  flags.add_choice("index", options_.index, {"hash", "btree", "array"},
                   "how a key's row is found; scans need btree, and make it the default");
  flags.add_integer({"ops", 'R'}, options_.ops, 1, kMaxOps,
                    "distinct rows that a transaction touches; with properties, its operations, "
                    "and 1 unless given");
  flags.add_number({"read-ratio", 'r'}, options_.read_ratio, 0, 1,
                   "the chance that an operation is a read, and not a write");
  add_theta_flag(flags, options_.theta);
  flags.only_with("operations other than inserts",
                  [this] { return !core_ || core_->has_requests(); });
  add_blind_ratio_flag(flags, options_.blind_ratio);
  flags.only_with("updates or read-modify-writes", [this] {
    return !core_ || core_->share(Kind::kBlindWrite) + core_->share(Kind::kReadModifyWrite) > 0;
  });
  flags.add_number("long-read-ratio", options_.long_read_ratio, 0, 1,
                   "the share of transactions that are long and read-only");
  flags.add_integer("long-read-ops", options_.long_read_ops, 1, kMaxOps,
                    "rows that such a transaction reads");
  flags.only_with("a --long-read-ratio above 0", [this] { return options_.long_read_ratio > 0; });
  flags.add_integer("partitions", options_.partitions, 1, kMaxWorkers,
                    "divide the rows, and keep a transaction in its worker's partition; with "
                    "--multi-partition-ratio, by default one for each thread");
  flags.add_number("multi-partition-ratio", options_.multi_partition_ratio, 0, 1,
                   "the share of transactions that also use other partitions");
  flags.only_with("--ops and --partitions of 2 or more", [this] {
    return options_.multi_partition_ratio == 0 || (most_ops() > 1 && options_.partitions != 1);
  });
  flags.add_integer("partitions-per-txn", options_.partitions_per_txn, 2, kMaxWorkers,
                    "partitions that such a transaction uses, if there are as many and it has "
                    "as many operations");
  flags.only_with("a --multi-partition-ratio above 0",
                  [this] { return options_.multi_partition_ratio > 0; });
  flags.add_number("hot-spot-at", options_.hot_spot_at, 0, 1,
                   "every short transaction updates row 0, at this place: 0 is first, and 1 last");
  flags.let_yield(
      {"index", "partitions", "multi-partition-ratio", "partitions-per-txn", "hot-spot-at"});
  flags.add_text({"properties", 'P'}, files_, "FILE",
                 "one of YCSB's own workload files; repeatable, and the last one wins");
  flags.add_text({"property", 'p'}, assignments_, "KEY=VALUE",
                 "one YCSB property; repeatable; it overrides the files, and other flags override "
                 "both");
}

FileSettings Ycsb::read_files(const std::vector<GivenFlag>& given) {
  files_ = values_of(given, "properties");
  assignments_ = values_of(given, "property");
  if (files_.empty() && assignments_.empty()) return {};
  for (const auto& [name, is_set] :
       {std::pair("partitions", options_.partitions != 0),
        std::pair("multi-partition-ratio", options_.multi_partition_ratio >= 0),
        std::pair("hot-spot-at", options_.hot_spot_at >= 0)}) {
    if (!is_set) continue;
    throw UsageError(std::string("--") + name + " does not go with YCSB's own properties");
  }
  core_ = std::make_unique<CoreOptions>();
  FileSettings settings = merge_properties(given, options_, *core_);
  settle_index(given);
  return settings;
}

void Ycsb::settle_index(const std::vector<GivenFlag>& given) {
  if (core_->share(Kind::kScan) == 0 || options_.index == IndexKind::kOrdered) return;
  if (!values_of(given, "index").empty()) {
    throw UsageError("scanproportion is above 0, and only --index btree can scan");
  }
  options_.index = IndexKind::kOrdered;
}

std::size_t Ycsb::most_ops() const {
  return std::max(options_.ops, options_.long_read_ratio > 0 ? options_.long_read_ops : 0);
}

void Ycsb::settle_partitions() {
  if (options_.partitions == 0 && options_.multi_partition_ratio >= 0) {
    options_.partitions = shape().threads();
  }
  if (options_.partitions == 0) return;
  if (options_.hot_spot_at >= 0) {
    throw UsageError("--hot-spot-at does not go with partitions, since one of them has row 0");
  }
  if (most_ops() > options_.rows / options_.partitions) {
    throw UsageError(fmt::format(
        "--rows {} gives each of {} partitions {} rows, and a transaction needs {}", options_.rows,
        options_.partitions, options_.rows / options_.partitions, most_ops()));
  }
}

Profile Ycsb::make_profile() {
  Profile profile{.rows = options_.rows,
                  .row_bytes = options_.row_bytes,
                  .most_ops = most_ops(),
                  .index = options_.index,
                  .usual_ops = options_.ops};
  if (!core_) {
    require_rows("ops", options_.ops, options_.rows);
    require_rows("long-read-ops", most_ops(), options_.rows);
    settle_partitions();
    profile.partitions = options_.partitions;
    profile.writes_blindly = options_.blind_ratio > 0;
    return profile;
  }
  inserts_ = std::make_unique<InsertSequence>(options_.rows);
  profile.table = core_->table;
  profile.fields = {core_->fields, core_->reads_all_fields, core_->writes_all_fields};
  profile.longest_scan = core_->share(Kind::kScan) > 0 ? core_->longest_scan : 0;
  // Only a scan can tell the order of keys.
  profile.hashes_keys = profile.longest_scan != 0 && core_->insert_order == InsertOrder::kHashed;
  profile.writes_blindly = core_->share(Kind::kBlindWrite) > 0 && core_->updates_are_blind();
  profile.inserts = core_->share(Kind::kInsert) > 0;
  profile.erases = core_->share(Kind::kErase) > 0;
  return profile;
}

std::size_t Ycsb::candidates_per_worker() const {
  if (!core_ || core_->share(Kind::kInsert) == 0) return 0;
  const std::size_t transactions = shape().most_transactions;
  if (transactions == 0 || transactions > lap_operations()) return lap_operations();
  return std::min(lap_operations(), transactions * most_ops() * RequestLaw::kMostTries);
}

Footprint Ycsb::footprint(std::size_t header_bytes) const {
  Footprint footprint = KeyValue::footprint(header_bytes);
  footprint.bytes += shape().workers * candidates_per_worker() * sizeof(std::uint32_t);
  return footprint;
}

void Ycsb::continue_inserts_at(std::uint32_t record) {
  inserts_ = std::make_unique<InsertSequence>(record);
}

std::unique_ptr<Source> Ycsb::make_source(int worker) {
  if (!core_) {
    return std::make_unique<TransactionalSource>(options_, random_of(worker),
                                                 worker % shape().threads());
  }
  return std::make_unique<CoreSource>(
      options_, *core_, RequestLaw(*core_, core_->operations * options_.ops), *inserts_,
      CoreSource::Place{worker, shape().workers, candidates_per_worker()}, random_of(worker));
}

}  // namespace tickwork::ycsb
