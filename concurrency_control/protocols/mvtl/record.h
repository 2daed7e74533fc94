// One key's versions and freezable locks (sections 4.2 and 6).
//
// A frozen write-lock is a version: its timestamp is `wts`. Every read-lock starts just after a
// version, so the frozen ones of a version merge into one interval, (wts, rts]. Frozen locks thus
// take no room of their own, and are purged with their version. Only unfrozen ones are listed.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <new>

#include "concurrency_control/protocols/mvtl/timestamps.h"
#include "concurrency_control/shared/lock_bit.h"
#include "storage/version_chain.h"
#include "system/random.h"

namespace tickwork::mvtl {

struct Lock;

// What a header has no room for while its key has unfrozen locks. It lives in one of those locks.
struct Holders {
  Version* older = nullptr;
  Lock* readers = nullptr;
  Lock* writers = nullptr;  // apart, because a read looks at these alone
};

// One transaction's unfrozen locks on one key. It is the owner's memory, which others reach only
// under the key's latch. If both intervals are held, `write` is inside `read`.
struct Lock {
  explicit Lock(int worker) : owner(worker) {}

  [[nodiscard]] Interval span() const { return read.empty() ? write : read; }

  Interval read;
  Interval write;
  Lock* next = nullptr;
  Lock* previous = nullptr;
  const int owner;
  bool listed = false;
  bool awaited = false;
  Holders holders;
};

// The newest version. The lock bit of `wts` is the key's latch (section 8.1), which guards
// everything else here and the stored value. Nobody waits for anything while holding it.
struct Header {
  explicit Header(Timestamp floor) : rts(floor) {}

  // Null if the key has no unfrozen lock.
  [[nodiscard]] Holders* holders() const {
    const std::uintptr_t word = link.peek();
    return (word & kHasHolders) != 0 ? reinterpret_cast<Holders*>(word - kHasHolders) : nullptr;
  }
  [[nodiscard]] Version* older() const {
    const Holders* held = holders();
    return held != nullptr ? held->older : reinterpret_cast<Version*>(link.peek());
  }
  void point_to(Holders* held) { set_link(reinterpret_cast<std::uintptr_t>(held) + kHasHolders); }
  void point_to(Version* version) { set_link(reinterpret_cast<std::uintptr_t>(version)); }

  lock_bit::Word wts;
  Shared<Timestamp> rts;
  Shared<std::uintptr_t> link;  // the next older Version, or the Holders plus kHasHolders

 private:
  static constexpr std::uintptr_t kHasHolders = 1;

  void set_link(std::uintptr_t word) { link.store(word, std::memory_order_relaxed); }
};

// A version, and the timestamps from it to the next one.
struct Period {
  Version* version;  // null for the newest, which is in the record
  Version* newer;    // null if the next version is the newest, or there is none
  Timestamp wts;
  Timestamp last;

  [[nodiscard]] Interval after_version() const { return {wts + 1, last}; }
};

// A record, latched for as long as this lives. The latch orders every access made through it.
class LatchedRecord {
 public:
  LatchedRecord(Header& header, Random& random) : header_(header) {
    if (!lock_bit::try_lock(header.wts, newest_)) [[unlikely]] {
      newest_ = contend(header.wts, random);
    }
  }
  ~LatchedRecord() { lock_bit::unlock(header_.wts, newest_); }
  LatchedRecord(const LatchedRecord&) = delete;
  LatchedRecord& operator=(const LatchedRecord&) = delete;

  // Of the last version before `ts`, which is above 0 and not below the watermark.
  [[nodiscard]] Period period_before(Timestamp ts) const {
    Period period{nullptr, nullptr, newest_, kInfinity};
    while (period.wts >= ts) period = previous(period);
    return period;
  }
  // The version of `period` must not be below the watermark, or this one may have been purged.
  [[nodiscard]] Period previous(const Period& period) const {
    runtime::step(runtime::Step::kLoad);
    Version* version = period.version != nullptr ? period.version->older.peek() : header_.older();
    return {version, period.version, version->wts, period.wts - 1};
  }
  // The timestamps of the period that have no frozen lock.
  [[nodiscard]] Interval unfrozen(const Period& period) const {
    return period.after_version() & above(rts_of(period).peek());
  }

  // These visit the unfrozen locks of workers other than `self`, until `visit` returns false.
  template <class Visit>
  bool visit_writers(int self, Visit visit) const {
    const Holders* holders = header_.holders();
    return holders == nullptr || visit_list(holders->writers, self, visit);
  }
  template <class Visit>
  bool visit_readers(int self, Visit visit) const {
    const Holders* holders = header_.holders();
    return holders == nullptr || visit_list(holders->readers, self, visit);
  }

  // Makes a new lock, or the new intervals of a listed one, known to others.
  void list(Lock& lock) {
    Holders* holders = header_.holders();
    if (holders == nullptr) {
      lock.holders = {.older = header_.older()};
      holders = &lock.holders;
      header_.point_to(holders);
    }
    if (lock.listed) unlink(*holders, lock);
    Lock*& first = lock.write.empty() ? holders->readers : holders->writers;
    lock.previous = nullptr;
    lock.next = first;
    if (first != nullptr) first->previous = &lock;
    first = &lock;
    lock.listed = true;
  }

  void release(Lock& lock) {
    Holders& holders = *header_.holders();
    unlink(holders, lock);
    lock.listed = false;
    if (&holders != &lock.holders) return;
    if (Lock* heir = holders.readers != nullptr ? holders.readers : holders.writers) {
      heir->holders = holders;
      header_.point_to(&heir->holders);
    } else {
      header_.point_to(holders.older);
    }
  }

  // Freezes the caller's read-lock from its start up to `ts`.
  void freeze_read(Timestamp ts) {
    Shared<Timestamp>& rts = rts_of(period_before(ts));
    if (rts.peek() < ts) rts.store(ts, std::memory_order_relaxed);
  }

  // Freezes the caller's write-lock on `ts` and exposes its value. That puts `spare` in the chain;
  // the result is the timestamp of the version after it.
  template <class Access>
  Timestamp freeze_write(const Access& write, Timestamp ts, Version* spare) {
    const Period period = period_before(ts);
    // Only the writer's own read-lock can reach `ts`. What lies beyond goes with the new version.
    const Timestamp rts = rts_of(period).peek();
    const Timestamp old_rts = std::min(rts, ts - 1);
    runtime::step(runtime::Step::kInstall);
    if (period.version == nullptr) {
      new (spare) Version(newest_, old_rts, header_.older());
      std::memcpy(spare->value(), write.stored_value(), write.value_bytes);
      link_after(nullptr, spare);
      write.install();
      newest_ = ts;
      return ts;
    }
    new (spare) Version(ts, rts, period.version);
    std::memcpy(spare->value(), write.value, write.value_bytes);
    period.version->rts.store(old_rts, std::memory_order_relaxed);
    link_after(period.newer, spare);
    return period.last + 1;
  }

 private:
  // Readers take the latch too, so a hot key has a crowd. Those who keep losing spread out, or each
  // release would set off a compare-and-swap from every one of them.
  [[gnu::noinline]] static Timestamp contend(lock_bit::Word& wts, Random& random) {
    constexpr std::uint64_t kFirstPauseNs = 50;
    constexpr std::uint64_t kPauseNsLimit = 100'000;
    for (std::uint64_t bound_ns = kFirstPauseNs;;
         bound_ns = std::min(2 * bound_ns, kPauseNsLimit)) {
      lock_bit::load_unlocked(wts);
      runtime::wait_ns(random.below(bound_ns));
      if (Timestamp newest = 0; lock_bit::try_lock(wts, newest)) return newest;
    }
  }

  [[nodiscard]] Shared<Timestamp>& rts_of(const Period& period) const {
    return period.version != nullptr ? period.version->rts : header_.rts;
  }

  // The caller has a listed lock, so there are holders.
  void link_after(Version* newer, Version* version) {
    if (newer != nullptr) {
      newer->older.store(version, std::memory_order_relaxed);
    } else {
      header_.holders()->older = version;
    }
  }

  template <class Visit>
  static bool visit_list(Lock* first, int self, Visit& visit) {
    for (Lock* lock = first; lock != nullptr; lock = lock->next) {
      if (lock->owner == self) continue;
      runtime::step(runtime::Step::kLoad);
      if (!visit(*lock)) return false;
    }
    return true;
  }

  static void unlink(Holders& holders, const Lock& lock) {
    if (lock.next != nullptr) lock.next->previous = lock.previous;
    if (lock.previous != nullptr) {
      lock.previous->next = lock.next;
    } else {
      (holders.readers == &lock ? holders.readers : holders.writers) = lock.next;
    }
  }

  Header& header_;
  Timestamp newest_;
};

}  // namespace tickwork::mvtl
