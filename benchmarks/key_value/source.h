// Transactions on one key-value store, as lists of operations, and where they come from.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace tickwork::key_value {

inline constexpr std::uint64_t kMaxRows = std::uint64_t{1} << 31;
inline constexpr std::uint64_t kMaxOps = 1'000'000;
// How many operations a worker knows beyond those of its transaction.
inline constexpr std::size_t kLookAhead = 32;

// The first two only read. kBlindWrite replaces a whole row, whether or not there is one.
// kFieldWrite changes fields of a row that exists; it consumes nothing of the row, but it
// keeps the rest, so to the protocol it is a read and a write.
enum class Kind : std::uint32_t {
  kRead,
  kScan,
  kReadModifyWrite,
  kBlindWrite,
  kInsert,
  kErase,
  kFieldWrite
};

struct Operation {
  static constexpr std::uint32_t kMaxArgument = (1 << 24) - 1;

  [[nodiscard]] bool writes() const { return kind > Kind::kScan; }

  // Records are numbered from 0, in the order of their loading and insertion.
  std::uint32_t record = 0;
  Kind kind : 3 = Kind::kRead;
  // Inputs sets these two on a transaction's last operation, so that a ring needs no headers.
  std::uint32_t is_last : 1 = 0;
  std::uint32_t type : 4 = 0;
  // A scan's length. Otherwise the field, where an operation uses only one.
  std::uint32_t argument : 24 = 0;
};
static_assert(sizeof(Operation) == 8);

// Indexes into a workload's transaction_types(), unless it has a list of its own.
enum Type : std::uint8_t { kReadOnly, kReadWrite, kLongReadOnly };

// One worker's transactions.
class Source {
 public:
  virtual ~Source() = default;

  // Makes `operations` the next transaction, which is not empty, and returns its type.
  virtual std::uint8_t draw(std::vector<Operation>& operations) = 0;

  // Whether some records depend on the state of the run, and so cannot be drawn ahead. Only then
  // are the next two called: just before a transaction starts, and once it has committed.
  [[nodiscard]] virtual bool binds_late() const { return false; }
  virtual void bind(std::span<Operation> /*operations*/) {}
  virtual void committed(std::span<const Operation> /*operations*/) {}
};

}  // namespace tickwork::key_value
