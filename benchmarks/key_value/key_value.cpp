#include "benchmarks/key_value/key_value.h"

#include <fmt/format.h>

#include <algorithm>

#include "system/errors.h"
#include "system/parallel.h"
#include "system/topology.h"

namespace tickwork::key_value {
namespace {

constexpr std::uint64_t kRowsPerLoadTask = 1 << 14;

// One lap of all the rings touches at least 16 million rows, so that repeating the inputs cannot
// keep in the cache what fresh draws would not.
constexpr std::size_t kFewestRingOperations = 1 << 24;
constexpr std::size_t kRingOperationsPerCore = 1 << 20;

// A longer transaction has enough misses of its own to keep the memory system busy.
constexpr std::size_t kLongestLookingAhead = 4;

// The first word stays 0.
void fill_randomly(std::byte* row, std::size_t bytes, Random& random) {
  for (std::size_t at = 8; at < bytes; at += 8) {
    const std::uint64_t word = random.next();
    std::memcpy(row + at, &word, std::min<std::size_t>(8, bytes - at));
  }
}

// A simulation has no ring, since drawing takes no virtual time.
RingSize ring_size(const RunShape& shape, std::size_t most_ops) {
  if (shape.simulated) return {};
  const std::size_t cores = std::min<std::size_t>(shape.workers, allowed_cpus().size());
  const std::size_t operations =
      std::max(kFewestRingOperations, cores * kRingOperationsPerCore) / shape.workers;
  return {operations, shape.most_transactions != 0 ? shape.most_transactions : operations,
          most_ops};
}

std::string label_of_keys(const Profile& profile) {
  return fmt::format("rows={}{}", profile.rows, profile.hashes_keys ? " hashed" : "");
}

}  // namespace

std::span<const char* const> KeyValue::transaction_types() const {
  return std::span(kTypes).first(kLongReadOnly);
}

std::span<const char* const> KeyValue::counters() const {
  if (!is_counting_) return {};
  return std::span(kCounters).first(kCounters.size() - (profile_.erases ? 0 : 1));
}

void KeyValue::require_rows(const char* flag, std::size_t count, std::uint64_t rows) {
  if (count <= rows) return;
  throw UsageError(
      fmt::format("--{} {} needs as many distinct rows, and --rows is {}", flag, count, rows));
}

void KeyValue::configure(const RunShape& shape) {
  shape_ = shape;
  profile_ = make_profile();
  ring_ = ring_size(shape, profile_.most_ops);
  is_counting_ = profile_.longest_scan != 0 || profile_.inserts || profile_.erases;
  is_plain_ = !is_counting_ && !profile_.writes_blindly && !profile_.hashes_keys &&
              profile_.sizes == 1 && profile_.fields.count == 0;
  const std::size_t usual_ops = profile_.usual_ops != 0 ? profile_.usual_ops : profile_.most_ops;
  look_ahead_ = shape.prefetch_next && usual_ops <= kLongestLookingAhead ? kLookAhead : 0;
}

std::size_t KeyValue::row_bytes_of(std::size_t size) const {
  return std::max(kLeastRowBytes, profile_.row_bytes * (size + 1) / profile_.sizes);
}

IndexKind KeyValue::index_kind() const {
  return profile_.longest_scan != 0 ? IndexKind::kOrdered : profile_.index;
}

Footprint KeyValue::footprint(std::size_t header_bytes) const {
  Footprint footprint;
  for (std::size_t size = 0; size < profile_.sizes; ++size) {
    footprint.add_table((profile_.rows + profile_.sizes - 1) / profile_.sizes, row_bytes_of(size),
                        index_kind(), header_bytes);
  }
  constexpr std::size_t kAccessBytes = 128;
  const std::size_t rows_touched = std::min<std::size_t>(
      profile_.most_ops * std::max<std::size_t>(profile_.longest_scan, 1), profile_.rows);
  const std::size_t mean_row_bytes = (row_bytes_of(0) + profile_.row_bytes) / 2;
  const std::size_t private_copies = rows_touched * (mean_row_bytes + kAccessBytes);
  footprint.bytes += shape_.workers * (ring_.capacity() * sizeof(Operation) + private_copies);
  return footprint;
}

void KeyValue::create_tables(DatabaseBase& database) {
  database_ = &database;
  store_ = {
      .sizes = profile_.sizes, .hashes_keys = profile_.hashes_keys, .fields = profile_.fields};
  TableOptions options{.index = index_kind(),
                       .expected_rows = (profile_.rows + store_.sizes - 1) / store_.sizes};
  if (profile_.partitions != 0) {
    options.partition_of = [count = profile_.partitions](Key key) { return key % count; };
  } else if (profile_.longest_scan == 0 && options.index == IndexKind::kOrdered) {
    options.partition_of = mix_bits;  // as under the other indexes
  }
  for (std::size_t size = 0; size < store_.sizes; ++size) {
    store_.tables.at(size) = &database.create_table(
        store_.sizes == 1 ? profile_.table : fmt::format("{}_{}", profile_.table, size + 1),
        row_bytes_of(size), options);
  }
}

// A run that erases nothing counts on every loaded row, so it cannot continue one that did.
// The reverse is sound.
std::string KeyValue::data_label() const {
  return label_of_keys(profile_) + (profile_.erases ? " erases" : "");
}

std::vector<std::string> KeyValue::former_data_labels() const { return {label_of_keys(profile_)}; }

KeyValue::Census KeyValue::take_census() const {
  Census census;
  for (std::size_t size = 0; size < store_.sizes; ++size) {
    store_.tables[size]->for_each([&](Key /*key*/, const std::byte* row) {
      ++census.rows;
      census.writes += word_at(row);
    });
  }
  return census;
}

std::vector<AuditedSum> KeyValue::audit() const {
  const Census census = take_census();
  return {{"the number of rows", static_cast<std::int64_t>(census.rows)},
          {"the writes that the rows count", static_cast<std::int64_t>(census.writes),
           !profile_.inserts && !profile_.erases && !profile_.writes_blindly}};
}

// Erases, and inserts that were not durable, have left holes among the records' numbers.
void KeyValue::resume() {
  opening_ = take_census();
  std::uint64_t record = profile_.erases ? 0 : profile_.rows;
  for (std::uint64_t found = record; found < opening_.rows && record < kMaxRows; ++record) {
    found += store_.table_of(record).peek(store_.key_of(record)) != nullptr ? 1 : 0;
  }
  continue_inserts_at(std::max(record, profile_.rows));
  // Fewer rows than were loaded is for check() to find.
  if (!profile_.erases) opening_.rows = std::max(opening_.rows, profile_.rows);
}

void KeyValue::load(DatabaseBase& database) {
  opening_.rows = profile_.rows;
  const std::size_t tasks = (profile_.rows + kRowsPerLoadTask - 1) / kRowsPerLoadTask;
  database.load(tasks, [&](Loader& loader, std::size_t task) {
    constexpr std::uint32_t kAhead = 16;
    Random random(shape_.seed, Stream::kLoad, task);
    const std::uint64_t end = std::min(profile_.rows, (task + 1) * kRowsPerLoadTask);
    for (std::uint32_t record = task * kRowsPerLoadTask; record != end; ++record) {
      store_.table_of(record + kAhead).prefetch_index(store_.key_of(record + kAhead));
      Table<Bytes>& table = store_.table_of(record);
      fill_randomly(loader.insert(table, store_.key_of(record)), table.row_bytes(), random);
    }
  });
}

void KeyValue::prepare() {
  committed_.assign(shape_.workers, {});
  inputs_.resize(shape_.workers);
  parallel_for(inputs_.size(), [&](std::size_t index) {
    const int worker = static_cast<int>(index);
    inputs_[index] =
        std::make_unique<Inputs>(make_source(worker), ring_, database_->placement_of(worker));
  });
}

void KeyValue::check(Violations& violations) const {
  const Census closing = take_census();
  Effects total;
  for (const Effects& effects : committed_) {
    total.modified += effects.modified;
    total.inserted += effects.inserted;
    total.missed += effects.missed;
    total.erased += effects.erased;
  }

  const auto expect = [&](const char* what, std::uint64_t expected, std::uint64_t seen) {
    if (expected == seen) return;
    violations.add([&] {
      return fmt::format("table {}: {}: expected {}, saw {}", profile_.table, what, expected, seen);
    });
  };
  expect("rows", opening_.rows + total.inserted - total.erased, closing.rows);
  // A transaction can be serialized before the insert of a record that it was told of.
  if (profile_.inserts || profile_.erases) return;
  expect("operations that found no row", 0, total.missed);
  if (!profile_.writes_blindly)
    expect("writes that the rows count", total.modified, closing.writes - opening_.writes);
}

void add_rows_flag(FlagSet& flags, std::uint64_t& rows) {
  flags.add_integer({"rows", 's'}, rows, 1, kMaxRows, "rows in the table");
}

void add_row_bytes_flag(FlagSet& flags, std::size_t& row_bytes) {
  flags.add_integer("row-bytes", row_bytes, kLeastRowBytes, kMaxRowBytes, "bytes in a row");
}

void add_theta_flag(FlagSet& flags, double& theta) {
  flags.add_number({"theta", 'z'}, theta, 0, 2, "the exponent of the keys' Zipf law; 0 is uniform");
}

void add_blind_ratio_flag(FlagSet& flags, double& blind_ratio) {
  flags.add_number("blind-ratio", blind_ratio, 0, 1,
                   "the chance that a write is blind, and not a read-modify-write");
}

void add_write_ratio_flag(FlagSet& flags, double& write_ratio) {
  flags.add_number("write-ratio", write_ratio, 0, 1, "the share of transactions that write");
}

}  // namespace tickwork::key_value
