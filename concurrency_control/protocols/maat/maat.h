// MaaT: dynamic timestamp ranges, as in sections IV to VI of the paper that adapts it to
// CockroachDB. docs/protocols/maat.md gives the rules that the paper leaves open.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <new>
#include <vector>

#include "concurrency_control/protocol.h"
#include "concurrency_control/protocols/maat/soft_locks.h"
#include "concurrency_control/protocols/maat/transaction_record.h"
#include "concurrency_control/protocols/maat/validation.h"
#include "concurrency_control/shared/crowded_latch.h"
#include "system/arena.h"

namespace tickwork {

class Maat {
 public:
  static constexpr const char* kName = "maat";
  static constexpr Guarantee kGuarantee = Guarantee::kSerializable;
  static constexpr std::array kIsolationLevels = {Isolation::kSerializable};
  static bool reads_write_headers(Isolation /*level*/) { return true; }

  enum class Reason { kEmptyRange, kValidation };
  static constexpr std::array kAbortReasons = {
      Term{"empty_range", "other commits had left no timestamp between its bounds"},
      Term{"validation",
           "a transaction that was committing at the same time left it no timestamp"}};

  enum class Counter { kSetMembers, kWithdrawnProposals, kBoundedCommits, kSupersededWrites };
  static constexpr std::array kCounters = {
      Term{"set_members", "workers in the commit-before and commit-after sets of validations"},
      Term{"withdrawn_proposals", "commit timestamps that a simultaneous validation ruled out"},
      Term{"bounded_commits", "commits placed before a writer that was validated earlier"},
      Term{"superseded_writes", "writes left out because a later one was already installed"}};

  struct Options {
    void declare(FlagSet& /*flags*/) {}
  };

  // The row's part of the timestamp cache and of the soft lock cache (section V-B). Only commits
  // move the timestamps. The lock in `wts` is a latch over the whole record, held for one access
  // or one release, and never while waiting for anything.
  struct Header {
    explicit Header(Timestamp floor) : wts(floor), rts(floor) {}
    lock_bit::Word wts;
    // At least wts. It is under the latch, and atomic only for forget().
    std::atomic<Timestamp> rts;
    maat::SoftLockList soft_locks;
  };
  struct AccessState {
    maat::SoftLock* lock;
  };
  using Access = tickwork::Access<Header, AccessState>;

  Maat(const Options& /*options*/, const Environment& environment)
      : records_(environment.options.workers) {}

  static std::optional<Timestamp> forget(const Header& header) { return header.rts.load(); }

  static std::string describe(const Header& header) {
    return "wts=" + std::to_string(lock_bit::held_value(header.wts)) +
           " rts=" + std::to_string(header.rts.load()) + header.soft_locks.describe();
  }

  // Section VI-A. A reader may share the timestamp of the write that it read; a writer is above
  // every earlier reader and writer of the row.
  class Worker {
   public:
    Worker(Maat& protocol, WorkerContext& context)
        : context_(context),
          records_(protocol.records_),
          own_(records_[context.id]),
          validation_(records_, context.id, context.random),
          soft_locks_(kFirstTouch, kFirstLockChunkBytes) {}

    void begin() {
      soft_locks_.rewind();
      validation_.clear();
    }

    Status read(Access& access) { return place_soft_lock(access, true, false); }
    Status update(Access& access) { return place_soft_lock(access, true, true); }
    Status write(Access& access) { return place_soft_lock(access, false, true); }

    Status commit(std::span<Access> accesses) {
      if (own_.bounds().empty()) return Reason::kEmptyRange;
      context_.count(Counter::kSetMembers, validation_.size());
      if (std::none_of(accesses.begin(), accesses.end(), std::mem_fn(&Access::writes))) {
        validation_.drop_write_conflicts();
      }
      maat::Bounds bounds = validation_.survey();
      while (!bounds.empty() && !validation_.confirm(bounds.lower)) {
        context_.count(Counter::kWithdrawnProposals);
        bounds = validation_.survey();
      }
      if (bounds.empty()) return Reason::kValidation;
      if (bounds.upper != maat::kInfinity) context_.count(Counter::kBoundedCommits);

      context_.serialize_at(bounds.lower);
      for (const Access& access : accesses) resolve(access, bounds.lower);
      own_.end_attempt(context_.random);
      return kOk;
    }

    void abort(std::span<Access> accesses) {
      for (const Access& access : accesses) {
        if (access.state.lock == nullptr || !access.state.lock->placed) continue;
        crowded_latch::lock(access.header().wts, context_.random);
        maat::SoftLockList::remove(*access.state.lock);
        lock_bit::unlock(access.header().wts);
      }
      own_.end_attempt(context_.random);
    }

   private:
    static constexpr std::size_t kFirstLockChunkBytes = 16 << 10;

    Status place_soft_lock(Access& access, bool reads, bool writes) {
      if (access.state.lock == nullptr) {
        access.state.lock = new (soft_locks_.allocate(sizeof(maat::SoftLock)))
            maat::SoftLock{.serial = own_.serial(), .worker = context_.id};
      }
      maat::SoftLock& lock = *access.state.lock;
      Header& header = access.header();

      crowded_latch::lock(header.wts, context_.random);
      if (lock.placed) maat::SoftLockList::remove(lock);
      lock.reads |= reads;
      lock.writes = writes;
      header.soft_locks.add(lock, [&](const maat::SoftLock& other) {
        if (reads && other.writes) validation_.commit_before(other);
        if (writes && other.reads) validation_.commit_after(other);
        if (writes && other.writes) validation_.commit_in_turn(other);
      });
      if (reads) access.fetch();
      const Timestamp lowest = writes ? header.rts + 1 : lock_bit::held_value(header.wts);
      lock_bit::unlock(header.wts);

      // Bounds only narrow, so an empty range need not wait for validation.
      own_.raise_lower(lowest);
      return own_.bounds().empty() ? Status(Reason::kEmptyRange) : kOk;
    }

    // Turns a soft lock into row timestamps. Those who hold the row now have already read them, so
    // they get `ts` in their bounds, where it outlives our transaction record.
    void resolve(const Access& access, Timestamp ts) {
      Header& header = access.header();
      crowded_latch::lock(header.wts, context_.random);
      maat::SoftLockList::remove(*access.state.lock);
      if (access.reads || access.writes) {
        header.soft_locks.for_each_conflict(access.writes, [&](const maat::SoftLock& other) {
          if (access.writes && other.reads) records_[other.worker].place_before(ts);
          if (other.writes) records_[other.worker].place_after(ts);
        });
        header.rts.store(std::max(header.rts.load(), ts), std::memory_order_relaxed);
      }

      // Two blind writers may get here out of timestamp order. The later value stays.
      const Timestamp wts = lock_bit::held_value(header.wts);
      const bool installs = access.writes && ts > wts;
      if (installs) access.install();
      lock_bit::unlock(header.wts, installs ? ts : wts);
      if (access.writes && !installs) context_.count(Counter::kSupersededWrites);
    }

    WorkerContext& context_;
    std::span<maat::TransactionRecord> records_;
    maat::TransactionRecord& own_;
    maat::Validation validation_;
    Arena soft_locks_;
  };

 private:
  std::vector<maat::TransactionRecord> records_;  // by worker
};

namespace cc_alg {
using MAAT = Maat;
}

}  // namespace tickwork
