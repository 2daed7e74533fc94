// Transactional YCSB, as in section 6.1 of the TicToc paper, or with properties, YCSB's own.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "benchmarks/key_value/key_value.h"

namespace tickwork::ycsb {

// The workload's flags.
struct Options {
  std::uint64_t rows = 1'000'000;
  std::size_t row_bytes = 100;
  std::size_t ops = 16;
  double read_ratio = 0.9;
  double theta = 0.8;
  double blind_ratio = 0;
  double long_read_ratio = 0;
  std::size_t long_read_ops = 1000;
  // Either of the first two divides the table. They are 0 and below 0 until given.
  std::uint32_t partitions = 0;
  double multi_partition_ratio = -1;
  std::uint32_t partitions_per_txn = 2;
  // Where in a transaction that writes the hot spot comes, from 0 to 1. Below 0, there is none.
  double hot_spot_at = -1;
  IndexKind index = IndexKind::kHash;
};

struct CoreOptions;
class InsertSequence;

class Ycsb final : public key_value::KeyValue {
 public:
  Ycsb();
  ~Ycsb() override;

  [[nodiscard]] const char* name() const override { return "ycsb"; }
  [[nodiscard]] std::span<const char* const> transaction_types() const override;
  void declare(FlagSet& flags) override;
  FileSettings read_files(const std::vector<GivenFlag>& given) override;
  [[nodiscard]] Footprint footprint(std::size_t header_bytes) const override;
  [[nodiscard]] std::unique_ptr<key_value::Source> make_source(int worker) override;

 private:
  key_value::Profile make_profile() override;
  void continue_inserts_at(std::uint32_t record) override;
  void settle_index(const std::vector<GivenFlag>& given);
  void settle_partitions();
  [[nodiscard]] std::size_t most_ops() const;
  [[nodiscard]] std::size_t candidates_per_worker() const;

  Options options_;
  // Every value that each of the two flags was given.
  std::string files_;
  std::string assignments_;
  // Null without properties.
  std::unique_ptr<CoreOptions> core_;
  std::unique_ptr<InsertSequence> inserts_;
};

}  // namespace tickwork::ycsb
