#include "benchmarks/tpcc/tpcc.h"

#include "benchmarks/tpcc/consistency.h"
#include "benchmarks/tpcc/population.h"
#include "system/errors.h"

namespace tickwork::tpcc {

void Tpcc::declare(FlagSet& flags) {
  flags.add_integer({"warehouses", 'n'}, options_.warehouses, 1, kMaxWarehouses,
                    "warehouses, shared out among the workers");
  flags.add_text("mix", mix_, "full|np|N:P:O:D:S",
                 "the weights of New-Order, Payment, Order-Status, Delivery and Stock-Level; full "
                 "is 45:43:4:4:4, and np is 50:50:0:0:0");
  flags.add_integer("stock-level-districts", options_.stock_level_districts, 1, 1000,
                    "districts that Stock-Level examines; past 10, those of the next warehouses");
  flags.only_with("a --mix with Stock-Level", [this] { return options_.mix.has(kStockLevel); });
  flags.add_toggle("tpcc-inserts", variant_.inserts,
                   "off leaves out the inserts of New-Order and Payment, as DBx1000 does");
  flags.add_toggle("tpcc-split", variant_.split,
                   "on puts the often-updated columns of WAREHOUSE, DISTRICT and CUSTOMER in "
                   "records of their own, as STO does");
  flags.let_yield({"tpcc-inserts", "tpcc-split"});
}

FileSettings Tpcc::read_files(const std::vector<GivenFlag>& /*given*/) {
  options_.mix = Mix::parse(mix_);
  FileSettings settings;
  if (!variant_.inserts && options_.mix.has(kDelivery)) {
    settings.warnings.emplace_back(
        "with --tpcc-inserts off, Delivery has no work once the loaded orders are delivered; "
        "DBx1000's setting has --mix np");
  }
  return settings;
}

void Tpcc::configure(const RunShape& shape) {
  if (options_.stock_level_districts > options_.warehouses * kDistricts) {
    throw UsageError("--stock-level-districts " + std::to_string(options_.stock_level_districts) +
                     " is more than the districts of --warehouses " +
                     std::to_string(options_.warehouses));
  }
  shape_ = shape;
}

Footprint Tpcc::footprint(std::size_t header_bytes) const {
  return tpcc::footprint(options_.warehouses, header_bytes, variant_);
}

void Tpcc::create_tables(DatabaseBase& database) {
  tables_.emplace(tpcc::create_tables(database, options_.warehouses, variant_));
}

void Tpcc::load(DatabaseBase& database) {
  populate(database, *tables_, options_.warehouses, shape_.seed);
}

// HISTORY's keys come from the date, so the terminals start after its latest row.
void Tpcc::resume() {
  tables_->history.for_each([&](Key /*key*/, const History* row) {
    options_.start_date = std::max(options_.start_date, row->date);
  });
}

// Defaults are not named, as they are not in stored logs.
std::string Tpcc::data_label() const {
  return "warehouses=" + std::to_string(options_.warehouses) +
         (variant_.inserts ? "" : " tpcc-inserts=off") + (variant_.split ? " tpcc-split=on" : "");
}

std::vector<AuditedSum> Tpcc::audit() const { return Totals::of(*tables_).named(); }

void Tpcc::prepare() {
  added_by_client_.assign(shape_.workers, {});
  at_start_ = Totals::of(*tables_);
}

// Commits only, as in `throughput`. The specification's tpmC also counts the 1% that roll back.
NamedFigures Tpcc::figures(const Tally& tally, double seconds) const {
  const auto commits = static_cast<double>(tally.by_type[kNewOrder].commits);
  return {{"new_orders_per_minute", seconds > 0 ? commits * 60 / seconds : 0}};
}

void Tpcc::check(Violations& violations) const {
  check_consistency(*tables_, violations);
  check_completeness(*tables_, options_.warehouses, violations);
  Totals expected = at_start_;
  for (const Totals& added : added_by_client_) expected += added;
  expected.expect_in(*tables_, violations);
}

}  // namespace tickwork::tpcc
