// The paper's `tx`: a running transaction, and the locking steps of which policies are made.
#pragma once

#include <cstring>
#include <new>
#include <optional>
#include <utility>

#include "concurrency_control/protocols/mvtl/commitment.h"
#include "concurrency_control/protocols/mvtl/offer.h"
#include "concurrency_control/protocols/mvtl/terms.h"
#include "concurrency_control/protocols/mvtl/waits_for.h"
#include "concurrency_control/rounds.h"
#include "system/arena.h"

namespace tickwork::mvtl {

struct AccessState {
  Lock* lock;
  Version* spare;  // allocated before the first write is exposed, so that the others cannot fail
};
using Access = tickwork::Access<Header, AccessState>;

inline bool holds_locks(const Access& access) {
  return access.state.lock != nullptr && access.state.lock->listed;
}

class Tx {
 public:
  // A wait for one key ends after `timeout_us`, unless that is 0.
  Tx(cluster::PerServer<WaitsFor>& waits_for, WorkerContext& worker, std::uint64_t timeout_us)
      : context(worker),
        waits_for_(waits_for),
        timeout_ns_(1000 * timeout_us),
        locks_(kFirstTouch, kFirstLockChunkBytes),
        awaited_(worker.environment),
        commitments_(worker.environment) {}

  // Locks have no queue. A deadlock's victim that came straight back could take its read-locks
  // again before the winner got its write-lock, and so on for ever. On a cluster, its own round
  // trips give the winner time.
  void let_winner_finish() {
    if (lost_to_ && context.retries != 0 && context.follows_own_attempt &&
        context.network == nullptr) {
      waits_for_.at(context).wait_for_end_of(*lost_to_);
    }
    lost_to_.reset();
  }

  // The previous attempt must hold no lock.
  void begin(Timestamp now) {
    locks_.rewind();
    clock = now;
    if (context.retries == 0) context.seniority = now;
  }

  // Reads the last version before `before`, or an older one if it makes do, and read-locks from
  // there through as much of `timestamps` as it can. Those shrink to what it locked.
  [[gnu::noinline, gnu::flatten]] Status read_lock(Access& access, Timestamp before, Wait wait,
                                                   Pick pick = Pick::kLast) {
    return acquire(access, wait, Reason::kNoReadLock, [&](LatchedRecord& record, Lock& lock) {
      const auto [period, offer] = pick_version(record, context.id, before, timestamps, wait, pick);
      if (!offer.timestamps.empty()) take_read(access, lock, period, offer.timestamps);
      return offer;
    });
  }

  // Write-locks the last run of `timestamps` that it can. Those shrink to what it locked.
  //
  // For an update, it also takes the read-lock, and takes both or neither. Apart, they would turn
  // any two updates of one key into a deadlock. `to_read` is for that read.
  Status write_lock(Access& access, Wait wait) { return write_lock(access, wait, wait); }
  [[gnu::noinline, gnu::flatten]] Status write_lock(Access& access, Wait wait, Wait to_read) {
    const bool is_update =
        access.reads && (!holds_locks(access) || access.state.lock->read.empty());
    const auto attempt = [&](LatchedRecord& record, Lock& lock) {
      const Offer offer = is_update ? try_update(access, record, lock, wait, to_read)
                                    : offer_to_write(record, context.id, timestamps, wait);
      if (!offer.timestamps.empty()) lock.write = offer.timestamps.span();
      return offer;
    };
    return acquire(access, is_update ? to_read : wait, Reason::kNoWriteLock, attempt);
  }

  void release_write_lock(const Access& access) {
    if (!holds_locks(access) || access.state.lock->write.empty()) return;
    LatchedRecord record(access.header(), context.random);
    access.state.lock->write = {};
    record.list(*access.state.lock);
  }

  // Releases what is not frozen of a key's locks. Call wake_waiters() after the last key.
  void release(LatchedRecord& record, Lock& lock) {
    record.release(lock);
    awaited_.at(context) |= lock.awaited;
  }
  void wake_waiters() {
    if (std::exchange(awaited_.at(context), false)) waits_for_.at(context).end_attempt(context.id);
  }

  // Of the server at which it is.
  Commitment& commitment() { return commitments_.at(context); }
  [[nodiscard]] bool has_lost_coordinator() const {
    return context.network != nullptr && context.network->has_lost_coordinator();
  }

  WorkerContext& context;
  // The reading of the clock at the start of this attempt.
  Timestamp clock = 0;
  // Where it may still commit: the paper's TS, PossTS or I. None is below the watermark.
  TimestampSet timestamps;
  bool critical = false;

 private:
  static constexpr std::size_t kFirstLockChunkBytes = 64 << 10;

  // The paper's "repeat ... until": `attempt` runs under the latch, and again after each wait.
  template <class Attempt>
  Status acquire(Access& access, Wait wait, Reason refusal, Attempt attempt) {
    if (context.network != nullptr) commitment().hear();
    Lock*& lock = access.state.lock;
    if (lock == nullptr) lock = new (locks_.allocate(sizeof(Lock))) Lock(context.id);
    for (std::uint64_t deadline_ns = runtime::kNever;;) {
      WaitsFor::Edge edge = 0;
      {
        LatchedRecord record(access.header(), context.random);
        const Offer offer = attempt(record, *lock);
        if (!offer.timestamps.empty()) [[likely]] {
          timestamps = offer.timestamps;
          record.list(*lock);
          return kOk;
        }
        if (offer.blocker == nullptr || wait == Wait::kNever) return refusal;
        if (timeout_ns_ != 0) {
          const std::uint64_t now_ns = runtime::now_ns();
          if (now_ns >= deadline_ns) return Reason::kTimeout;
          deadline_ns = std::min(deadline_ns, now_ns + timeout_ns_);
        }
        offer.blocker->awaited = true;
        edge = waits_for_.at(context).edge_to(offer.blocker->owner);
      }
      context.count(Counter::kLockWaits);
      lost_to_ = waits_for_.at(context).wait(context.id, context.seniority, edge, deadline_ns);
      if (lost_to_) return Reason::kDeadlock;
    }
  }

  // It tries only the last version. A row that is updated has no room after its older ones, and the
  // search would hold a hot key's latch through all of them.
  Offer try_update(const Access& access, const LatchedRecord& record, Lock& lock, Wait wait,
                   Wait to_read) {
    const Period period = record.period_before(timestamps.max());
    const Offer readable = offer_to_read(record, context.id, period, timestamps, to_read);
    if (readable.timestamps.empty()) return readable;
    Offer offer = offer_to_write(record, context.id, readable.timestamps, wait);
    if (!offer.timestamps.empty()) take_read(access, lock, period, offer.timestamps);
    if (readable.blocker != nullptr) offer.blocker = readable.blocker;
    if (wait == Wait::kNever) offer.blocker = nullptr;
    return offer;
  }

  void take_read(const Access& access, Lock& lock, const Period& period,
                 const TimestampSet& granted) {
    lock.read = {period.wts + 1, granted.max()};
    if (period.version == nullptr) {
      access.fetch();
    } else {
      std::memcpy(access.value, period.version->value(), access.value_bytes);
      context.count(Counter::kOldVersionReads);
    }
  }

  cluster::PerServer<WaitsFor>& waits_for_;
  const std::uint64_t timeout_ns_;
  Arena locks_;
  cluster::PerServer<bool> awaited_;
  cluster::PerServer<Commitment> commitments_;
  std::optional<WaitsFor::Winner> lost_to_;
};

}  // namespace tickwork::mvtl
