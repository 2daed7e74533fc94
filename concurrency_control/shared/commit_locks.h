// How an optimistic commit locks its write set. Silo and TicToc share it, so that a comparison of
// the two can leave it out.
#pragma once

#include <cstdint>

#include "concurrency_control/rounds.h"
#include "concurrency_control/shared/lock_bit.h"
#include "concurrency_control/shared/write_set.h"
#include "system/errors.h"

namespace tickwork {

// What a commit does at a lock that another commit holds.
enum class CommitLocks { kWait, kRestart, kAbort };

namespace commit_locks {

inline constexpr Term kWriteLocked{
    "write_locked",
    "with --commit-locks abort: a record that it writes was locked by another commit"};
inline constexpr Term kLockRestarts{"lock_restarts",
                                    "validation phases restarted by no-wait locking"};

inline void declare(FlagSet& flags, CommitLocks& policy) {
  flags.add_choice("commit-locks", policy, {"wait", "restart", "abort"},
                   "at a write lock that another commit holds: wait; release all and try again; "
                   "or abort");
}

// The same flag, for a protocol that does not restart.
inline void declare(FlagSet& flags, bool& aborts) {
  flags.add_choice("commit-locks", aborts, {"wait", "abort"},
                   "at a write lock that another commit holds: wait, or abort");
}

inline void check_for_cluster(bool aborts) {
  if (aborts) return;
  throw UsageError(
      "--servers needs --commit-locks abort: a round locks at all servers at once, in no order, so "
      "commits that held on could deadlock");
}

// Locks the write set in its order, and sets each `state.locked`. A record that was read is checked
// as soon as it is locked, since a doomed commit that queued for further locks would start a
// convoy. On failure, the locks that it has are left for abort().
//
// P has the reasons kReadChanged, kWriteLocked and kPreemptive, and the counter kLockRestarts.
//   word_of(write)          its lock
//   is_stale(write, word)   whether the version that it read has been overwritten
//   is_sure_to_fail()       asked before each try at the whole set
template <class P, class AccessType, class WordOf, class IsStale, class IsSureToFail>
[[gnu::always_inline]] inline Status lock(const WriteSet<AccessType>& writes, CommitLocks policy,
                                          WorkerContext& context, WordOf word_of, IsStale is_stale,
                                          IsSureToFail is_sure_to_fail) {
  constexpr std::uint64_t kRestartDelayNs = 1000;  // section 5.1 of the TicToc paper
  while (!writes.empty()) {
    if (is_sure_to_fail()) return P::Reason::kPreemptive;
    bool has_all = true;
    for (AccessType* write : writes) {
      lock_bit::Word& word = word_of(*write);
      std::uint64_t held = 0;
      while (!(has_all = lock_bit::try_lock(word, held)) && policy == CommitLocks::kWait) {
        // Waiters that the holder has doomed leave here, and do not each take a turn at the lock.
        const std::uint64_t released = lock_bit::load_unlocked(word);
        if (write->reads && is_stale(*write, released)) return P::Reason::kReadChanged;
      }
      if (!has_all) break;
      write->state.locked = true;
      if (write->reads && is_stale(*write, held)) return P::Reason::kReadChanged;
    }
    if (has_all) break;
    if (policy == CommitLocks::kAbort) return P::Reason::kWriteLocked;

    for (AccessType* write : writes) {
      if (write->state.locked) lock_bit::unlock(word_of(*write));
      write->state.locked = false;
    }
    context.count(P::Counter::kLockRestarts);
    runtime::wait_ns(kRestartDelayNs);
  }
  return kOk;
}

// For abort(). `word` is the header's lock.
template <class AccessType, class Header>
void unlock(WorkerContext& context, std::span<AccessType> accesses, lock_bit::Word Header::*word) {
  const auto is_locked = [](const AccessType& access) { return access.state.locked; };
  cluster::release(context, accesses, is_locked, [=](std::span<AccessType> part) {
    for (const AccessType& access : part) {
      if (is_locked(access)) lock_bit::unlock(access.header().*word);
    }
  });
}

}  // namespace commit_locks
}  // namespace tickwork
