#include "system/simulator/machine_timing.h"

#include <algorithm>
#include <cmath>

namespace tickwork {

using runtime::Event;
using runtime::Step;

MachineTiming::MachineTiming(const Machine& machine, const std::vector<Cpu>& places,
                             const Adjustments& adjustments)
    : machine_(machine), adjustments_(adjustments), caches_(machine_, places) {
  for (const Cpu& place : places) {
    const auto on_core = std::count_if(places.begin(), places.end(),
                                       [&](const Cpu& other) { return other.core == place.core; });
    const double sharing = 1 + (machine.sibling_slowdown - 1) * static_cast<double>(on_core - 1);
    workers_.push_back({.core = place.core,
                        .socket_bit = std::uint64_t{1} << place.package,
                        .pace = adjustments.slowdown * sharing});
  }
}

MachineTiming::Block& MachineTiming::block_of(const Worker& self, runtime::Record record) {
  if (adjustments_.row_bytes != 0 && !record.is_guard()) {
    record.value_bytes = adjustments_.row_bytes / 8 * 8 + 8;
  }
  return caches_.block_of(record, self.record);
}

// The line of the index that points to a record is never written, and is wherever the record is.
// A hint has asked for it already.
double MachineTiming::look_up_ns(Worker& self, const Block& block, bool has_index,
                                 std::uint64_t now_ns) {
  if (const Hint& hint = self.hint_on(block); hint.block == block.id) {
    return static_cast<double>(std::max(hint.arrival_ns, now_ns) - now_ns);
  }
  if (!has_index || caches_.has_seen(self.core, block)) return 0;
  return block.first.sockets != 0 ? machine_.cache_ns : caches_.memory_ns(self.core, block);
}

void MachineTiming::note(int worker, Event event, const runtime::Record& record,
                         std::uint64_t now_ns) {
  Worker& self = workers_[worker];
  if (event == Event::kAttempt || event == Event::kTreeSearch) {
    self.owed_ns += self.pace * (event == Event::kAttempt ? machine_.attempt_ns : machine_.tree_ns);
    return;
  }
  Block& block = block_of(self, record);
  if (event != Event::kInsert && event != Event::kTouch && event != Event::kCopy) {
    return hint(self, block, event, look_up_ns(self, block, !record.is_in_array, now_ns), now_ns);
  }
  self.record = &block;
  if (event == Event::kInsert) {
    self.owed_ns += self.pace * machine_.insert_ns;
    caches_.make(self.core, block);
  } else if (event == Event::kCopy) {
    fetch_rest(self, block, false);
    self.owed_ns += self.pace * machine_.copy_ns * block.rest_lines;
  } else if (record.is_guard()) {
    // It is next to its row, and comes from memory with it.
    if (block.first.sockets == 0) caches_.make(self.core, block);
  } else {
    // The worker's own work goes on while a hinted record is on its way.
    const double ns = look_up_ns(self, block, !record.is_in_array, now_ns);
    const bool is_hinted = self.hint_on(block).block == block.id;
    self.owed_ns = is_hinted ? std::max(self.owed_ns, ns) : self.owed_ns + ns;
  }
}

// The worker pays for each line only its share of the misses that can be in flight.
void MachineTiming::hint(Worker& self, Block& block, Event event, double index_ns,
                         std::uint64_t now_ns) {
  double ns = index_ns;
  if (event != Event::kIndexHint) {
    const bool to_write = event == Event::kHintToWrite;
    const std::uint64_t arrival_ns = fetch_first(self, block, to_write, now_ns, 1);
    if (to_write && arrival_ns != now_ns) ++block.first.version;
    caches_.copy_of(self.core, block).first = block.first.version;
    fetch_rest(self, block, false);
    ns += static_cast<double>(arrival_ns - now_ns);
  }
  self.owed_ns += ns / machine_.overlap;
  if (event != Event::kScan) self.hint_on(block) = {block.id, now_ns + std::llround(ns)};
}

std::uint64_t MachineTiming::fetch_first(Worker& self, Block& block, bool to_write,
                                         std::uint64_t now_ns, double stretch) {
  const bool has_copy = caches_.copy_of(self.core, block).first == block.first.version;
  if (has_copy && (!to_write || block.first.owner == self.core)) {
    block.first.is_written |= to_write;
    return now_ns;
  }
  const Caches::Fetch fetch = caches_.fetch(self.core, block, block.first, to_write);
  const std::uint64_t start_ns = std::max(now_ns, block.busy_until_ns);
  double ns = fetch.ns;
  if (fetch.crosses) {
    // A socket's cores that wait at the same time share one crossing, and then pass the line on.
    if (now_ns >= block.round_ends_ns) {
      block.round_ends_ns = start_ns + std::llround(ns);
      block.round_sockets = 0;
    }
    if ((block.round_sockets & self.socket_bit) != 0) ns = machine_.core_ns;
    block.round_sockets |= self.socket_bit;
  }
  const std::uint64_t arrival_ns = start_ns + std::llround(ns * stretch);
  if (fetch.is_move) block.busy_until_ns = arrival_ns;
  if (now_ns >= count_from_ns_ && now_ns < count_until_ns_) {
    block.moves += fetch.is_move ? 1 : 0;
    block.waited_ns += (fetch.is_move ? arrival_ns : start_ns) - now_ns;
  }
  return arrival_ns;
}

// These lines are fetched side by side, and while the first one is.
void MachineTiming::fetch_rest(Worker& self, Block& block, bool to_write) {
  Caches::Copy& copy = caches_.copy_of(self.core, block);
  if (copy.rest != block.rest.version || (to_write && block.rest.owner != self.core)) {
    const double ns = caches_.fetch(self.core, block, block.rest, to_write).ns;
    self.owed_ns += ns * block.rest_lines / machine_.overlap;
  }
  if (to_write) ++block.rest.version;
  block.rest.is_written |= to_write;
  copy.rest = block.rest.version;
}

std::uint64_t MachineTiming::work_ns(int worker, Step step, const void* word, double stretch) {
  Worker& self = workers_[worker];
  double ns = step == Step::kAccess ? machine_.operation_ns : machine_.word_ns;
  if (step == Step::kInstall) {
    Block* record = word != nullptr ? &caches_.block_of(word, self.core, self.record) : self.record;
    if (record != nullptr) {
      fetch_rest(self, *record, true);
      ns += machine_.copy_ns * record->rest_lines;
    }
  }
  // Time passes in whole nanoseconds, and at least one a step. The difference stays owed.
  self.owed_ns += self.pace * ns;
  const double paid_ns = std::max(1.0, std::floor(self.owed_ns * stretch));
  self.owed_ns = std::max(0.0, self.owed_ns * stretch - paid_ns);
  return static_cast<std::uint64_t>(paid_ns);
}

std::uint64_t MachineTiming::request(int worker, const void* word, bool to_write,
                                     std::uint64_t now_ns, double stretch) {
  Worker& self = workers_[worker];
  Block& block = caches_.block_of(word, self.core, self.record);
  if (block.is_record) self.record = &block;
  // Another core's request is half a move away, so steps that follow at once still have the line.
  if (block.id == self.word_id && now_ns < self.keeps_until_ns) return now_ns;
  self.word = &block;
  self.word_id = block.id;
  const std::uint64_t arrival_ns = fetch_first(self, block, to_write, now_ns, stretch);
  const bool takes_it = to_write && arrival_ns != now_ns;
  self.keeps_until_ns = takes_it ? arrival_ns + std::llround(machine_.core_ns / 2) : 0;
  return arrival_ns;
}

// A compare-and-swap takes the line from the others even if it fails.
void MachineTiming::complete(int worker, Step step) {
  Worker& self = workers_[worker];
  Block& block = *self.word;
  if (step == Step::kAtomic || step == Step::kCompare) self.owed_ns += machine_.atomic_ns;
  if (block.id != self.word_id) return;  // it was forgotten during the wait
  if (step != Step::kLoad) ++block.first.version;
  caches_.copy_of(self.core, block).first = block.first.version;
}

void MachineTiming::count_between(std::uint64_t begin_ns, std::uint64_t end_ns) {
  count_from_ns_ = begin_ns;
  count_until_ns_ = end_ns;
}

std::vector<HotLine> MachineTiming::hot_lines(std::size_t most) const {
  std::vector<HotLine> lines;
  for (const Block& block : caches_.blocks()) {
    if (block.moves == 0) continue;
    lines.push_back(
        {block.address, block.is_record, block.space, block.key, block.moves, block.waited_ns});
  }
  std::stable_sort(lines.begin(), lines.end(),
                   [](const HotLine& a, const HotLine& b) { return a.waited_ns > b.waited_ns; });
  lines.resize(std::min(lines.size(), most));
  return lines;
}

}  // namespace tickwork
