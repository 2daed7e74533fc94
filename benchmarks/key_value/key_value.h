#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "benchmarks/driver/workload.h"
#include "benchmarks/key_value/executor.h"
#include "benchmarks/key_value/inputs.h"

namespace tickwork::key_value {

// What a key-value workload's rows and transactions can be.
struct Profile {
  std::string table = "usertable";
  std::uint64_t rows = 0;
  // With several sizes, rows have 1 / sizes, 2 / sizes and so on up to all of `row_bytes`.
  std::size_t row_bytes = 0;
  std::size_t sizes = 1;
  Fields fields{};
  bool hashes_keys = false;

  std::size_t most_ops = 1;
  std::size_t longest_scan = 0;  // 0: there are no scans
  bool writes_blindly = false;   // which loses the rows' counts
  bool inserts = false;
  bool erases = false;           // not together with Kind::kBlindWrite, which would bring rows back
  std::uint32_t partitions = 0;  // if not 0, a key's partition is the key mod this
  IndexKind index = IndexKind::kHash;  // scans make it ordered
  std::size_t usual_ops = 0;           // if not 0, few transactions have more
};

// The base of the workloads whose transactions are lists of operations. They differ only in their
// flags, their Profile and their Source, so run() is compiled once for all of them.
class KeyValue : public Workload {
 public:
  [[nodiscard]] std::span<const char* const> transaction_types() const override;
  [[nodiscard]] std::span<const char* const> counters() const final;
  void configure(const RunShape& shape) final;
  [[nodiscard]] Footprint footprint(std::size_t header_bytes) const override;
  void create_tables(DatabaseBase& database) final;
  void load(DatabaseBase& database) final;
  void resume() final;
  [[nodiscard]] std::string data_label() const final;
  [[nodiscard]] std::vector<std::string> former_data_labels() const final;
  [[nodiscard]] std::vector<AuditedSum> audit() const final;
  void prepare() final;
  void check(Violations& violations) const final;

  // After configure(). It must not outlive the workload.
  [[nodiscard]] virtual std::unique_ptr<Source> make_source(int worker) = 0;

  template <class Client>
  [[gnu::noinline]] void run(Client& client) {
    Inputs& inputs = *inputs_[client.id()];
    const Store store = store_;
    const bool is_plain = is_plain_;
    const std::size_t look_ahead = look_ahead_;
    if (is_plain) client.assume_inputs_are_ready();
    Effects total;
    const std::uint64_t most_clients = std::uint64_t{kMaxWorkers} * shape_.slots;
    for (std::uint64_t serial = client.id(); client.wants_more(); serial += most_clients) {
      const Inputs::Transaction next = inputs.next();
      const auto upcoming = inputs.upcoming(look_ahead);
      Effects effects{.modified = next.writes};
      const Outcome outcome =
          client.run({.read_only = next.writes == 0, .type = next.type}, [&](auto& txn) {
            txn.shot([&](Shot& shot) { name_shot(shot, store_, next.operations); });
            const Decision decision =
                is_plain ? execute_plain(txn, *store.tables[0], next.operations, upcoming)
                         : execute(txn, store, next.operations, mix_bits(~serial), effects);
            client.post(effects.inserted - effects.erased, effects.modified);
            return decision;
          });
      if (outcome != Outcome::kCommitted) continue;
      total.modified += effects.modified;
      if (is_plain) continue;
      total.inserted += effects.inserted;
      total.missed += effects.missed;
      total.erased += effects.erased;
      if (is_counting_) {
        client.count(Counter::kRowsScanned, effects.scanned);
        client.count(Counter::kRowsNotFound, effects.missed);
        if (effects.erased != 0) client.count(Counter::kRowsErased, effects.erased);
      }
      inputs.committed(next);
    }
    committed_[client.id()] = total;
  }

 protected:
  static constexpr std::array kTypes = {"read_only", "read_write", "long_read_only"};

  // Called once the flags are set. Throws UsageError if they do not go together.
  virtual Profile make_profile() = 0;

  // After recovery: the first record that no earlier run inserted.
  virtual void continue_inserts_at(std::uint32_t /*record*/) {}

  // Throws UsageError unless a transaction can have as many distinct rows as that flag says.
  static void require_rows(const char* flag, std::size_t count, std::uint64_t rows);

  [[nodiscard]] const RunShape& shape() const { return shape_; }
  [[nodiscard]] Random random_of(int worker) const {
    return Random(shape_.seed, Stream::kInputs, worker);
  }
  // One worker's share of a lap of the inputs, in operations. 0 if they are drawn one by one.
  [[nodiscard]] std::size_t lap_operations() const { return ring_.operations; }

 private:
  enum class Counter { kRowsScanned, kRowsNotFound, kRowsErased };
  static constexpr std::array kCounters = {"rows_scanned", "rows_not_found", "rows_erased"};

  struct Census {
    std::uint64_t rows = 0;
    std::uint64_t writes = 0;
  };

  [[nodiscard]] Census take_census() const;
  [[nodiscard]] std::size_t row_bytes_of(std::size_t size) const;
  [[nodiscard]] IndexKind index_kind() const;

  RunShape shape_;
  Profile profile_;
  RingSize ring_;
  bool is_plain_ = false;
  bool is_counting_ = false;
  std::size_t look_ahead_ = 0;
  const DatabaseBase* database_ = nullptr;
  Store store_;
  Census opening_;
  std::vector<std::unique_ptr<Inputs>> inputs_;
  std::vector<Effects> committed_;
};

// The flags that these workloads have in common, each with its usual meaning.
void add_rows_flag(FlagSet& flags, std::uint64_t& rows);
void add_row_bytes_flag(FlagSet& flags, std::size_t& row_bytes);
void add_theta_flag(FlagSet& flags, double& theta);
void add_blind_ratio_flag(FlagSet& flags, double& blind_ratio);
void add_write_ratio_flag(FlagSet& flags, double& write_ratio);

}  // namespace tickwork::key_value
