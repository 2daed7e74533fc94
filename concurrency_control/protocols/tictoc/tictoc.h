// TicToc (Yu, Pavlo, Sanchez and Devadas, SIGMOD 2016). Section and algorithm numbers are its own.
#pragma once

#include <algorithm>

#include "concurrency_control/figures.h"
#include "concurrency_control/protocols/tictoc/commit_ts.h"
#include "concurrency_control/protocols/tictoc/options.h"
#include "concurrency_control/protocols/tictoc/ts_word.h"
#include "concurrency_control/rounds.h"
#include "concurrency_control/shared/commit_locks.h"
#include "concurrency_control/shared/selection.h"
#include "concurrency_control/shared/write_set.h"
#include "system/errors.h"

namespace tickwork {

class TicToc {
 public:
  using CommitTs = tictoc::CommitTs;
  using TsWord = tictoc::TsWord;

  using RunsOnCluster = TicToc;
  static constexpr const char* kName = "tictoc";
  static constexpr Guarantee kGuarantee = Guarantee::kSerializable;
  static constexpr std::array kIsolationLevels = {Isolation::kSerializable, Isolation::kSnapshot,
                                                  Isolation::kRepeatableRead};

  enum class Reason { kPreemptive, kReadChanged, kReadLocked, kWriteLocked };
  static constexpr std::array kAbortReasons = {
      Term{"preemptive", "before locking, a version that it read had already ended too early"},
      Term{"read_changed", "a version that it read ended before its commit timestamp"},
      Term{"read_locked", "it could not extend the rts of a record locked by another commit"},
      commit_locks::kWriteLocked};

  enum class Counter {
    kRtsExtensions,
    kDeltaOverflows,
    kLockRestarts,
    kHistorySaves,
    kCommitTsGrowth
  };
  static constexpr std::array kCounters = {
      Term{"rts_extensions", "reads validated by raising the record's rts"},
      Term{"delta_overflows", "extensions that had to move wts"}, commit_locks::kLockRestarts,
      Term{"history_saves", "reads validated by the timestamp history"},
      Term{"commit_ts_growth", "the rise of each worker's highest commit timestamp, added up"}};

  using Options = tictoc::Options;

  struct Header {
    explicit Header(Timestamp floor) : word(floor) {}
    lock_bit::Word word;
    tictoc::History history;
  };
  struct AccessState {
    TsWord local;  // as read
    bool locked;
  };
  using Access = tickwork::Access<Header, AccessState>;

  TicToc(const Options& options, const Environment& environment)
      : options_(options), workers_(environment.options.workers) {}

  // Section 6.5. No word holds the logical time, so its growth is the mean of what the workers saw.
  void report(Figures& figures) const {
    const std::uint64_t growth = figures.counter(Counter::kCommitTsGrowth);
    figures.add_ratio("logical_time_growth", growth, workers_);
    figures.add_ratio("logical_time_per_commit", growth, workers_ * figures.commits);
  }

  static std::optional<Timestamp> forget(const Header& header) {
    return TsWord{header.word.peek()}.rts();
  }

  static std::string describe(const Header& header) {
    const TsWord word{header.word.peek()};
    return "wts=" + std::to_string(word.wts()) + " rts=" + std::to_string(word.rts()) +
           lock_bit::describe(word.bits);
  }

  class Worker {
   public:
    Worker(TicToc& protocol, WorkerContext& context)
        : options_(protocol.options_),
          level_(context.environment.options.isolation),
          context_(context),
          parts_(context.environment) {}

    void begin() {}

    // Algorithm 4. A change of delta alone does not change the value, so it is no reason to retry.
    Status read(Access& access) {
      const lock_bit::Word& word = access.header().word;
      while (true) {
        const TsWord before{lock_bit::load_unlocked(word)};
        access.fetch();
        access.state.local = {word.load(std::memory_order_relaxed)};
        if (!access.state.local.is_locked() && access.state.local.wts() == before.wts()) return kOk;
      }
    }
    Status reread(Access& access) {
      return level_ == Isolation::kRepeatableRead ? read(access) : kOk;
    }
    Status update(Access& access) { return read(access); }
    Status write(Access& /*access*/) { return kOk; }
    static bool buffers_writes() { return true; }

    // Algorithms 2 and 3. On a cluster, the rounds are those of Sundial (Yu et al., 2018).
    [[gnu::flatten]] Status commit(std::span<Access> accesses) {
      const CommitTs approximate = approximate_commit_ts(accesses);
      CommitTs commit_ts = approximate;
      // Step 1: lock the write set, and validate the reads among it. A reference to `approximate`
      // would put it on the stack, where copying it stalls on the stores that have just made it.
      const auto lock = [&commit_ts, approximate, this](auto part) {
        Part& own = parts_.at(context_);
        find_expired_reads(own, part, approximate);
        own.writes.collect(part);
        const Status locking = lock_write_set(own, approximate);
        if (!locking.ok()) return locking;

        // Step 2: compute the commit timestamp.
        for (const Access* write : own.writes) commit_ts.overwrite({write->header().word.peek()});
        return kOk;
      };
      Status status = cluster::round(context_, "lock", accesses, &Access::writes, lock);
      if (!status.ok()) return status;
      const Timestamp commit_wts = commit_ts.for_writes();
      // Wrapping around would reorder transactions, so the database stops taking such writes.
      if (commit_wts > TsWord::kMaxTimestamp) {
        throw RunError("tictoc has used up its 48-bit timestamps");
      }

      // Step 3: validate the rest of the read set. A server may have had no part in step 1.
      const bool knows_expired = commit_ts == approximate && context_.network == nullptr;
      const Timestamp needed = commit_ts.for_read(level_, false);
      const auto extends = [needed](const Access& access) { return has_expired(access, needed); };
      status = cluster::round(context_, "extend", accesses, extends, [=, this](auto part) {
        Part& own = parts_.at(context_);
        if (!knows_expired) find_expired_reads(own, part, commit_ts);
        for (const Access* read : own.expired) {
          if (const Status validity = validate(*read, needed); !validity.ok()) return validity;
        }
        return kOk;
      });
      if (!status.ok()) return status;

      // Definition 1: equal timestamps are ordered by this moment.
      context_.serialize_at(commit_wts);
      if (commit_wts > highest_commit_ts_) {
        context_.count(Counter::kCommitTsGrowth, commit_wts - highest_commit_ts_);
        highest_commit_ts_ = commit_wts;
      }
      return cluster::decide(context_, accesses, &Access::writes, [=, this](auto /*part*/) {
        for (const Access* write : parts_.at(context_).writes) {
          if (options_.history) write->header().history.push(commit_wts);
          write->install();
          lock_bit::unlock(write->header().word, commit_wts);
        }
      });
    }

    void abort(std::span<Access> accesses) {
      commit_locks::unlock(context_, accesses, &Header::word);
    }

   private:
    // A commit's accesses at one server.
    struct Part {
      WriteSet<Access> writes;
      Selection<Access> expired;
    };

    // Section 5.2: from the local timestamps alone. The real one is no lower.
    static CommitTs approximate_commit_ts(std::span<const Access> accesses) {
      CommitTs commit_ts;
      for (const Access& access : accesses) commit_ts.add(access.state.local, access.writes);
      return commit_ts;
    }

    // The records that are only read, and whose rts as read is too early. Most need it raised.
    static bool has_expired(const Access& access, Timestamp needed) {
      return (access.state.local.rts() < needed) & access.reads & !access.writes;
    }
    void find_expired_reads(Part& part, std::span<Access> accesses, CommitTs commit_ts) const {
      const Timestamp needed = commit_ts.for_read(level_, false);
      part.expired.select(accesses, [&](const Access& read) { return has_expired(read, needed); });
    }

    // Sections 5.1 and 5.2.
    Status lock_write_set(const Part& part, CommitTs approximate) {
      return commit_locks::lock<TicToc>(
          part.writes, options_.at_held_lock(), context_,
          [](const Access& write) -> lock_bit::Word& { return write.header().word; },
          [&](const Access& write, std::uint64_t word) { return is_overwritten(write, {word}); },
          [&] { return options_.preemptive_abort && is_sure_to_fail(part, approximate); });
    }

    [[nodiscard]] bool is_sure_to_fail(const Part& part, CommitTs approximate) const {
      for (const Access* write : part.writes) {
        if (write->reads && is_overwritten(*write, {write->header().word.load()})) return true;
      }
      const Timestamp needed = approximate.for_read(level_, false);
      for (const Access* read : part.expired) {
        if (end_of_version(*read, {read->header().word.load()}) <= needed) return true;
      }
      return false;
    }

    // A version that the transaction replaces must last until then at every level, so that no
    // update is lost. The history cannot save one that has ended, whenever that was.
    [[nodiscard]] bool is_overwritten(const Access& write, TsWord current) const {
      return end_of_version(write, current) != tictoc::History::kStillCurrent;
    }

    // When the version that was read ended, given a word loaded since; 0 if that is not known.
    [[nodiscard]] Timestamp end_of_version(const Access& access, TsWord current) const {
      const Timestamp wts = access.state.local.wts();
      if (current.wts() == wts) return tictoc::History::kStillCurrent;
      return options_.history ? access.header().history.end_of(wts).value_or(0) : 0;
    }

    // Algorithm 5, with the history of section 5.3.
    Status validate(const Access& access, Timestamp commit_ts) {
      lock_bit::Word& word = access.header().word;
      for (TsWord current{word.load()};;) {
        const Timestamp end = end_of_version(access, current);
        if (end <= commit_ts) return Reason::kReadChanged;
        if (end != tictoc::History::kStillCurrent) {
          context_.count(Counter::kHistorySaves);
          return kOk;
        }
        if (current.is_locked() && current.rts() <= commit_ts) return Reason::kReadLocked;
        if (current.rts() >= commit_ts) return kOk;

        const TsWord extended = current.extended_to(commit_ts);
        if (word.compare_exchange(current.bits, extended.bits)) {
          context_.count(Counter::kRtsExtensions);
          context_.count(Counter::kDeltaOverflows, extended.wts() != current.wts() ? 1 : 0);
          return kOk;
        }
      }
    }

    Options options_;
    Isolation level_;
    WorkerContext& context_;
    Timestamp highest_commit_ts_ = 0;
    cluster::PerServer<Part> parts_;
  };

 private:
  Options options_;
  std::uint64_t workers_;
};

namespace cc_alg {
using TICTOC = TicToc;
}

}  // namespace tickwork
