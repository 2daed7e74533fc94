// How long a worker's steps take on a Machine.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "system/runtime.h"
#include "system/simulator/caches.h"
#include "system/simulator/machine.h"

namespace tickwork {

// A cache line that moved between cores.
struct HotLine {
  const void* address;
  bool is_record;  // if so, the next two are those of its runtime::Record
  std::uint16_t space;
  std::uint64_t key;
  std::uint64_t moves;
  std::uint64_t waited_ns;  // by all workers, in its queue and for the moves themselves
};

// A step is in three parts, between which other workers run: the worker's own work; the wait for
// the word's line, if its core lacks it; and the effect.
class MachineTiming {
 public:
  struct Adjustments {
    // Multiplies the engine's own work, and no latency.
    double slowdown = 1;
    // If not 0, every row costs as one of this size.
    std::uint32_t row_bytes = 0;
  };

  MachineTiming(const Machine& machine, const std::vector<Cpu>& places,
                const Adjustments& adjustments);

  // What it costs is paid with the worker's next step.
  void note(int worker, runtime::Event event, const runtime::Record& record, std::uint64_t now_ns);
  // The first part. `stretch` is the jitter, about 1.
  std::uint64_t work_ns(int worker, runtime::Step step, const void* word, double stretch);
  // The second: when the worker has the line. That is `now_ns` if it has it already.
  std::uint64_t request(int worker, const void* word, bool to_write, std::uint64_t now_ns,
                        double stretch);
  // The third, at that time.
  void complete(int worker, runtime::Step step);

  // Only moves in this time count. At first, all do.
  void count_between(std::uint64_t begin_ns, std::uint64_t end_ns);
  // The costliest first.
  [[nodiscard]] std::vector<HotLine> hot_lines(std::size_t most) const;

 private:
  using Block = Caches::Block;

  struct Hint {
    std::uint32_t block;
    std::uint64_t arrival_ns;
  };
  struct Worker {
    Hint& hint_on(const Block& block) { return hints[block.id % hints.size()]; }

    int core;
    std::uint64_t socket_bit;
    double pace;  // multiplies its own work
    double owed_ns = 0;
    std::array<Hint, 64> hints{};  // the latest, by block
    Block* word = nullptr;         // of the latest step on one
    std::uint32_t word_id = 0;
    std::uint64_t keeps_until_ns = 0;
    Block* record = nullptr;  // the last that it used
  };

  Block& block_of(const Worker& self, runtime::Record record);
  double look_up_ns(Worker& self, const Block& block, bool has_index, std::uint64_t now_ns);
  std::uint64_t fetch_first(Worker& self, Block& block, bool to_write, std::uint64_t now_ns,
                            double stretch);
  void fetch_rest(Worker& self, Block& block, bool to_write);
  void hint(Worker& self, Block& block, runtime::Event event, double index_ns,
            std::uint64_t now_ns);

  Machine machine_;
  Adjustments adjustments_;
  Caches caches_;
  std::vector<Worker> workers_;
  std::uint64_t count_from_ns_ = 0;
  std::uint64_t count_until_ns_ = runtime::kNever;
};

}  // namespace tickwork
