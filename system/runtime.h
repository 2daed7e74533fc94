// The seam between the engine and what runs it: threads in real time, or fibers in virtual time.
// Every wait, clock reading and shared-memory step of a protocol passes through here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

#include "config.h"
#include "system/clock.h"

namespace tickwork::runtime {

inline constexpr std::uint64_t kNever = std::numeric_limits<std::uint64_t>::max();

inline constexpr int kUnknownWorker = -1;

enum class Step : std::uint8_t {
  kAccess,   // one operation of a transaction on one row: look-up, copy and the client's work
  kLoad,     // a load of a shared word
  kStore,    // a store to a shared word
  kAtomic,   // a read-modify-write of a shared word
  kCompare,  // one that may fail; see Scheduler::wrote()
  kInstall,  // a copy of a value into a record or a version
};

// What a machine's caches need to know of the engine's work. Other workers do not run meanwhile.
enum class Event : std::uint8_t {
  kAttempt,      // one begins
  kTreeSearch,   // for a key of an ordered table
  kInsert,       // the record has just been made
  kIndexHint,    // its place in the index is asked for ahead of its use
  kHint,         // so is the record
  kHintToWrite,  // the same, for a header that even a read writes
  kScan,         // a scan has asked for it some rows earlier
  kTouch,        // the protocol is about to be called on the record
  kCopy,         // it has copied the value out
};

struct Record {
  [[nodiscard]] bool is_guard() const { return space % 2 != 0; }

  const void* address = nullptr;
  std::uint32_t header_bytes = 0;
  std::uint32_t value_bytes = 0;
  std::uint16_t space = 0;  // as in Access
  std::uint64_t key = 0;
  bool is_in_array = false;  // no index points to it
};

// What stands behind the seam when time is virtual. Other workers may run during step(), park()
// and sleep().
class Scheduler {
 public:
  virtual ~Scheduler() = default;

  // Called just before the step takes effect. `word` is null for kAccess. For kInstall it is the
  // record, or null for the one that the worker used last.
  virtual void step(Step step, const void* word) = 0;
  virtual void note(Event /*event*/, const Record& /*record*/) {}
  // For a cluster, which checks whose state a worker uses. See the functions of these names.
  virtual void look(const void* /*word*/) {}
  virtual void renew(const void* /*memory*/, std::size_t /*bytes*/) {}
  // Called just after a kCompare step has succeeded.
  virtual void wrote(const void* word) = 0;
  // Returns after the next write to `word`, at the deadline, or early. `blocker` is for messages.
  virtual void park(const void* word, std::uint64_t deadline_ns, int blocker) = 0;
  virtual void sleep(std::uint64_t ns) = 0;
  [[nodiscard]] virtual std::uint64_t now_ns() const = 0;
};

// Null on a real thread.
inline constinit thread_local Scheduler* scheduler = nullptr;

// The time that the running worker has spent waiting for other workers.
inline constinit thread_local std::uint64_t waited_ns = 0;

inline bool simulated() { return kHooks && __builtin_expect(scheduler != nullptr, false); }

[[gnu::cold]] void simulate_step(Step step, const void* word);
[[gnu::cold]] void simulate_look(const void* word);

inline void step(Step step, const void* word = nullptr) {
  if (simulated()) simulate_step(step, word);
}

// A use of shared memory that takes no time, and at which no other worker runs.
inline void look(const void* word) {
  if (simulated()) simulate_look(word);
}

// The shared words in this memory are new ones. On a cluster, the next node to touch them has them.
inline void renew(const void* memory, std::size_t bytes) {
  if (simulated()) scheduler->renew(memory, bytes);
}

inline void wrote(const void* word) {
  if (simulated()) scheduler->wrote(word);
}

inline std::uint64_t now_ns() { return simulated() ? scheduler->now_ns() : clock::now_ns(); }

// Lets `ns` pass. A thread spins through short delays, which the kernel would stretch.
void sleep_ns(std::uint64_t ns);

// The same, counted in `waited_ns`: a pause before another try at something that others hold.
void wait_ns(std::uint64_t ns);

}  // namespace tickwork::runtime
