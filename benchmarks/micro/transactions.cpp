// What a protocol's read, update and commit cost with no conflict. It is linked with each protocol,
// and goes through AnyTransaction, which adds the same virtual call to every operation of each.
#include <benchmark/benchmark.h>

#include <algorithm>

#include "benchmarks/driver/engine.h"
#include "system/clock.h"

namespace tickwork {
namespace {

constexpr std::size_t kRowBytes = 100;
constexpr Key kHintBatch = 32;

// Each transaction touches state.range(0) of the table's state.range(1) rows, a power of two.
void transaction(benchmark::State& state, bool writes) {
  const auto operations = static_cast<Key>(state.range(0));
  const auto rows = static_cast<Key>(state.range(1));
  const std::unique_ptr<Engine> engine = make_engine();
  DatabaseBase& database = engine->open({});
  Table<Bytes>& table = database.create_table("rows", kRowBytes, {.expected_rows = rows});
  database.load(1, [&](Loader& loader, std::size_t /*part*/) {
    for (Key key = 0; key < rows; ++key) loader.insert(table, key);
  });

  // An odd stride visits every row before any twice.
  const auto key_at = [&](Key position) { return position * 0x9E3779B1 & (rows - 1); };
  Key first = 0;
  std::uint64_t body_end_ns = 0;
  const auto body = [&](AnyTransaction& txn) {
    for (Key start = first; start < first + operations; start += kHintBatch) {
      const Key end = std::min(start + kHintBatch, first + operations);
      for (Key at = start; at < end; ++at) txn.prefetch(table, key_at(at));
      for (Key at = start; at < end; ++at) {
        benchmark::DoNotOptimize(writes ? txn.update(table, key_at(at))
                                        : txn.read(table, key_at(at)));
      }
    }
    body_end_ns = clock::now_ns();
    return commit;
  };
  const auto run = [&] {
    engine->run(0, {}, body, [](std::size_t /*reason*/) { return true; });
    first += operations;
  };
  // The first few grow the access set and the supply of versions.
  for (int warm_up = 0; warm_up < 5; ++warm_up) run();

  std::uint64_t body_ns = 0;
  std::uint64_t commit_ns = 0;
  for ([[maybe_unused]] auto iteration : state) {
    const std::uint64_t start_ns = clock::now_ns();
    run();
    body_ns += body_end_ns - start_ns;
    commit_ns += clock::now_ns() - body_end_ns;
  }
  const auto accesses = static_cast<double>(state.iterations() * operations);
  state.counters["access_ns"] = static_cast<double>(body_ns) / accesses;
  state.counters["commit_ns_per_row"] = static_cast<double>(commit_ns) / accesses;
  state.SetLabel(engine->protocol().name);
}

// The first stays in the cache, and so shows the protocol alone.
void sizes(benchmark::internal::Benchmark* one) {
  one->ArgNames({"ops", "rows"})->Args({16, 16})->Args({1000, 1 << 20})->Args({100'000, 1 << 20});
}

BENCHMARK_CAPTURE(transaction, read, false)->Apply(sizes);
BENCHMARK_CAPTURE(transaction, update, true)->Apply(sizes);

}  // namespace
}  // namespace tickwork
