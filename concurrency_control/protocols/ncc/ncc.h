// NCC, Natural Concurrency Control (Lu, Mu, Sen and Lloyd, OSDI 2023), section 5. A worker is the
// client of algorithm 5.1; server.h has the other side. Line numbers are the paper's.
#pragma once

#include <algorithm>
#include <bit>
#include <limits>
#include <new>
#include <utility>
#include <vector>

#include "concurrency_control/figures.h"
#include "concurrency_control/protocols/ncc/options.h"
#include "concurrency_control/protocols/ncc/server.h"
#include "concurrency_control/protocols/ncc/session.h"
#include "concurrency_control/protocols/ncc/shards.h"
#include "concurrency_control/protocols/ncc/terms.h"
#include "concurrency_control/rounds.h"
#include "system/arena.h"

namespace tickwork {

class Ncc {
 public:
  using RunsOnCluster = Ncc;
  static constexpr const char* kName = "ncc";
  static constexpr Guarantee kGuarantee = Guarantee::kStrictSerializable;
  static constexpr std::array kIsolationLevels = {Isolation::kSerializable};
  static bool reads_write_headers(Isolation /*level*/) { return true; }

  using Reason = ncc::Reason;
  static constexpr auto kAbortReasons = ncc::kAbortReasons;
  using Counter = ncc::Counter;
  static constexpr auto kCounters = ncc::kCounters;
  using ReadOnlyCheck = ncc::ReadOnlyCheck;
  using Options = ncc::Options;
  // Execution never blocks (section 5.1); only responses do.
  static constexpr cluster::Shots kShots = cluster::Shots::kAtOnce;

  using Header = ncc::KeyServer;
  struct AccessState {
    ncc::Pair pair;         // as in the response
    ncc::Request* request;  // null unless it was queued and is undecided
  };
  using Access = tickwork::Access<Header, AccessState>;

  Ncc(const Options& options, const Environment& environment)
      : options_(options), shards_(options.shards) {
    const ClusterOptions& cluster = environment.options.cluster;
    for (int node = 0; cluster.servers != 0 && node < cluster.nodes(); ++node) {
      sessions_.emplace_back(cluster.servers);
    }
  }

  // Refined, so that no read of a new record ties with a pre-assigned tw that it should precede.
  static std::optional<Timestamp> forget(const Header& header) {
    if (!header.may_lose_commit_number()) return std::nullopt;
    return ncc::refine(0, header.committed_pair().tr);
  }
  static std::string describe(const Header& header) { return header.describe(); }

  // The shares of section 6.3.
  static void report(Figures& figures) {
    const std::uint64_t passes = figures.counter(Counter::kSafeguardPasses);
    const std::uint64_t rejects = figures.counter(Counter::kSafeguardRejects);
    figures.add_ratio("safeguard_pass_share", passes, passes + rejects);
    figures.add_ratio("delayed_share", figures.counter(Counter::kDelayedAttempts),
                      figures.counter(Counter::kAttempts));
    figures.add_ratio("smart_retry_save_share", figures.counter(Counter::kSmartRetrySaves),
                      rejects);
  }

  class Worker {
   public:
    Worker(Ncc& protocol, WorkerContext& context)
        : options_(protocol.options_),
          context_(context),
          has_delay_(context.environment.options.op_delay_us != 0),
          shards_(protocol.shards_),
          session_(
              protocol.sessions_.empty()
                  ? nullptr
                  : &protocol.sessions_[context.environment.options.cluster.home_of(context.id)]),
          requests_(kFirstTouch, kFirstRequestChunkBytes) {}

    void begin() {
      context_.count(Counter::kAttempts);
      if (is_on_cluster()) {
        session_->tell(shards_);
      } else if (!std::exchange(connected_, true)) {
        connect();
      }
      requests_.rewind();
      has_timestamp_ = false;
      delayed_ = false;
      // A retry is known to access the shards of the attempt before it.
      if (context_.retries == 0 || !context_.follows_own_attempt) shards_.forget_contacts();
      read_only_ = options_.read_only_protocol && context_.transaction.read_only;
      if (read_only_) begin_read_only();
      t_c_ns_ = context_.clock_ns();
    }

    Status read(Access& access) {
      const Known& shard = send_to_shard(access);
      for (;;) {
        if (read_only_) {
          if (const auto status = read_without_queue(access, shard)) return *status;
        }
        Request& request = new_request(false);
        const Status status =
            receive(access, request, access.header().execute_read(request, context_.random));
        if (!status.ok()) return status;
        if (request.response.peek() == ncc::Response::kSent) {
          return read_only_ ? finish_held_read(access) : fetch(access);
        }
        // Line 68. The request does not travel again.
        access.state.request = nullptr;
        if (!options_.reexecute_reads) return Reason::kAbortedWrite;
        context_.count(Counter::kReexecutedReads);
      }
    }

    // One request. If the version before its own aborts, it keeps its place and its tw, and reads
    // the version before that one.
    Status update(Access& access) {
      if (const Status status = write(access); !status.ok()) return status;
      if (access.state.request->follows_aborted_write) {
        if (!options_.reexecute_reads) return Reason::kAbortedWrite;
        context_.count(Counter::kReexecutedReads);
      }
      return fetch(access);
    }

    // After a read, the write's pair replaces the read's.
    Status write(Access& access) {
      send_to_shard(access).written = true;
      Request* const own_read = access.state.request;
      Request& request = own_read != nullptr ? *own_read : new_request(true);
      const Execution execution =
          own_read != nullptr ? access.header().execute_write_after_read(request, context_.random)
                              : access.header().execute_write(request, context_.random);
      return receive(access, request, execution);
    }

    Status commit(std::span<Access> accesses) {
      tell_session();
      const Status status = decide(accesses);
      tell_session();
      return status;
    }

    // Section 5.6: the backup coordinator asks the cohorts for their pairs, and decides as the
    // client did or would have. Smart retry has moved the pairs at the servers too.
    Status recover(std::span<Access> accesses) {
      const Status status = cluster::round(context_, "query", accesses, is_queued, [](auto part) {
        for (Access& access : part) {
          const ncc::Pair kept = access.state.request->version;
          access.state.pair = {kept.tw, access.writes ? kept.tw : kept.tr};
        }
        return kOk;
      });
      return status.ok() ? decide(accesses) : status;
    }

    // Line 15. The tr that its reads left stays.
    void abort(std::span<Access> accesses) {
      tell_session();
      cluster::release(context_, accesses, is_queued, [this](std::span<Access> part) {
        for (Access& access : part) {
          if (is_queued(access)) withdraw(access);
        }
      });
    }

   private:
    using Execution = ncc::Execution;
    using Known = ncc::ShardMap::Known;
    using Request = ncc::Request;

    struct ReadVersion {
      const Header* header;
      Timestamp tw;
    };

    static constexpr ncc::Pair kUnbounded{0, std::numeric_limits<Timestamp>::max()};
    static constexpr std::size_t kFirstRequestChunkBytes = 16 << 10;

    // Lines 8 to 13.
    Status decide(std::span<Access> accesses) {
      Status status =
          cluster::round(context_, "roll back", accesses, is_rolled_back_write, [this](auto part) {
            for (Access& access : part) {
              if (!is_rolled_back_write(access)) continue;
              access.state.pair = access.reads ? access.header().keep_only_read(t_) : kUnbounded;
            }
            return kOk;
          });
      if (status.ok() && read_only_ && !held_reads_.empty()) status = check_reads(accesses);
      if (!status.ok()) return status;

      // The safeguard, lines 18 to 27.
      Timestamp tw_max = 0;
      Timestamp tr_min = kUnbounded.tr;
      bool writes = false;
      for (const Access& access : accesses) {
        tw_max = std::max(tw_max, access.state.pair.tw);
        tr_min = std::min(tr_min, access.state.pair.tr);
        writes = writes || access.writes;
      }
      if (tw_max <= tr_min) {
        context_.count(Counter::kSafeguardPasses);
      } else {
        context_.count(Counter::kSafeguardRejects);
        if (!options_.smart_retry) return Reason::kSafeguard;
        if (status = smart_retry(accesses, tw_max); !status.ok()) return status;
        context_.count(Counter::kSmartRetrySaves);
      }

      context_.serialize_at(tw_max);
      if (read_only_) {
        // Its responses' news counts only now. Under the shard check they can have had none.
        if (!checks_shards() && !is_on_cluster()) shards_.learn_t_ro_of_contacts();
        return kOk;
      }
      return cluster::decide(context_, accesses, is_queued, [writes, this](std::span<Access> part) {
        if (writes && options_.read_only_protocol) {
          is_on_cluster() ? shard_of(part[0]).announce_commit() : shards_.announce_commit();
        }
        for (Access& access : part) access.writes ? commit_write(access) : withdraw(access);
      });
    }

    void commit_write(Access& access) {
      access.install();
      access.header().commit_write(*std::exchange(access.state.request, nullptr),
                                   shard_of(access).t_ro, context_.random);
    }
    void withdraw(Access& access) {
      access.header().withdraw(*std::exchange(access.state.request, nullptr), context_.random);
    }

    [[nodiscard]] bool is_on_cluster() const { return session_ != nullptr; }
    // On a cluster, only the record's server may ask.
    Known& shard_of(const Access& access) {
      return shards_.of(is_on_cluster() ? context_.network->here() : access.key);
    }
    void tell_session() {
      if (is_on_cluster() && !context_.network->has_lost_coordinator()) session_->learn(shards_);
    }

    // On one machine, a client starts by asking every shard for its t_ro and its time. It takes
    // the least of several measurements, since a thread can be preempted during one.
    void connect() {
      constexpr int kMeasurements = 4;
      if (options_.read_only_protocol) shards_.learn_every_t_ro();
      if (!options_.asynchrony_aware) return;
      std::int64_t least_ns = std::numeric_limits<std::int64_t>::max();
      for (int count = 0; count < kMeasurements; ++count) {
        t_c_ns_ = context_.clock_ns();
        least_ns = std::min(least_ns, measure_t_delta_ns());
      }
      shards_.set_every_t_delta(least_ns);
    }

    // A thread's request without a delay is a call, which takes less time than reading the clock
    // twice. Its t_delta is the skew, which connect() has measured.
    [[nodiscard]] bool times_requests() const {
      return options_.asynchrony_aware && (has_delay_ || runtime::simulated());
    }
    [[nodiscard]] std::int64_t measure_t_delta_ns() const {
      return static_cast<std::int64_t>(context_.server_clock_ns() - t_c_ns_);
    }

    // Section 5.5. A read-only transaction takes effect at the moment when it last learnt a t_ro,
    // or else began: each version that it reads was decided before then, and replaced only later.
    //
    // On one machine requests go one at a time, so an abort brings news of few shards, and a retry
    // asks all.
    void begin_read_only() {
      read_versions_.clear();
      held_reads_.clear();
      if (options_.read_only_attempts != 0 && context_.retries >= options_.read_only_attempts) {
        read_only_ = false;
        if (context_.retries == options_.read_only_attempts) {
          context_.count(Counter::kReadOnlyFallbacks);
        }
        return;
      }
      context_.count(Counter::kReadOnlyAttempts);
      if (context_.retries > 0 && !is_on_cluster()) shards_.learn_every_t_ro();
    }

    [[nodiscard]] bool checks_shards() const {
      return options_.read_only_check == ReadOnlyCheck::kShard;
    }

    // Nothing if the read has to wait for an undecided write.
    std::optional<Status> read_without_queue(Access& access, const Known& shard) {
      const bool by_shard = checks_shards();
      bool seen = true;
      const auto may_execute = [&] {
        seen = by_shard ? shard.t_ro_is_current() : access.header().commit_number() <= shard.t_ro;
        return seen;
      };
      const std::optional<ncc::Pair> pair =
          access.header().execute_read_only(t_, may_execute, [&] { access.fetch(); });
      if (!pair && !by_shard && seen) return std::nullopt;
      if (pair || is_on_cluster()) note_response(access);
      if (!pair) return Reason::kRoAbort;
      access.state.pair = *pair;
      read_versions_.push_back({&access.header(), pair->tw});
      return kOk;
    }

    // The write was decided after the transaction began, so the transaction moves to the present,
    // if what it has read still stands. Its place in the queue keeps this version standing.
    Status finish_held_read(Access& access) {
      if (is_on_cluster()) {
        held_reads_.push_back(access.record);
      } else {
        shards_.learn_every_t_ro();
        for (const ReadVersion& earlier : read_versions_) {
          if (!earlier.header->is_most_recent(earlier.tw)) return Reason::kRoAbort;
        }
      }
      access.fetch();
      withdraw(access);
      read_versions_.push_back({&access.header(), access.state.pair.tw});
      return kOk;
    }
    // On a cluster that check is a round, before the safeguard. If only one read was held, the
    // present is when that ended, and it needs no check itself.
    Status check_reads(std::span<Access> accesses) {
      const auto is_checked = [this](const Access& read) {
        return held_reads_.size() > 1 || read.record != held_reads_[0];
      };
      return cluster::round(context_, "check", accesses, is_checked, [&](auto part) -> Status {
        for (const Access& read : part) {
          if (is_checked(read) && !read.header().is_most_recent(read.state.pair.tw)) {
            return Reason::kRoAbort;
          }
        }
        return kOk;
      });
    }

    // The first response of each shard in an attempt brings its t_s and its t_ro.
    Known& send_to_shard(const Access& access) {
      Known& shard = shard_of(access);
      if (is_on_cluster()) t_c_ns_ = context_.clock_ns();
      if (!std::exchange(has_timestamp_, true)) pre_assign_timestamp(shard);
      if (!shards_.contact(shard)) return shard;
      if (times_requests()) shard.t_delta_ns = measure_t_delta_ns();
      if (options_.read_only_protocol && !read_only_ && !is_on_cluster()) shard.learn_t_ro();
      return shard;
    }

    // Line 3 and section 5.3. It waits for the first request, which names a shard, or on a
    // cluster all those of its round.
    void pre_assign_timestamp(const Known& first) {
      std::uint64_t servers = is_on_cluster() ? context_.network->destinations() : 0;
      for (; servers != 0; servers &= servers - 1)
        shards_.contact(shards_.of(std::countr_zero(servers)));
      const std::int64_t ns =
          static_cast<std::int64_t>(t_c_ns_) + shards_.greatest_t_delta_ns(first);
      t_ = ncc::pre_assign(std::max<std::int64_t>(ns, 0), context_.id, t_);
      shards_.forget_contacts();
    }

    // On one machine, the next request leaves when this response has come.
    void note_response(const Access& access) {
      if (is_on_cluster()) {
        Known& shard = shard_of(access);
        shard.latest_t_ro = shard.shard->t_ro.load();
      } else if (times_requests()) {
        t_c_ns_ = context_.clock_ns();
      }
    }

    Request& new_request(bool is_write) {
      std::byte* memory = requests_.allocate(sizeof(Request));
      runtime::renew(memory, sizeof(Request));
      return *new (memory) Request(t_, is_write, read_only_);
    }

    // Lines 5 to 7. On success the response has been sent or discarded.
    Status receive(Access& access, Request& request, const Execution& execution) {
      if (execution.result == Execution::Result::kEarlyAbort) return Reason::kEarlyAbort;
      if (execution.result == Execution::Result::kIntersected) return Reason::kIntersected;
      access.state = {execution.pair, &request};
      if (!request.is_write) request.version = execution.pair;
      if (execution.result == Execution::Result::kHeld) {
        context_.count(Counter::kDelayedResponses);
        if (!std::exchange(delayed_, true)) context_.count(Counter::kDelayedAttempts);
        request.response.wait_while(ncc::Response::kHeld, runtime::kNever, execution.blocker);
      }
      note_response(access);
      return kOk;
    }

    // Once a response is sent, the record holds the value that it is about, and goes on holding it:
    // earlier writes are decided (D1, D3), and later ones are held (D2, D3).
    static Status fetch(const Access& access) {
      access.fetch();
      return kOk;
    }

    static bool is_queued(const Access& access) { return access.state.request != nullptr; }
    static bool is_rolled_back_write(const Access& access) {
      return !access.writes && is_queued(access) && access.state.request->is_write;
    }

    // Algorithm 5.4. A request whose pair already holds `to` needs no message.
    Status smart_retry(std::span<Access> accesses, Timestamp to) {
      const auto must_move = [to](const Access& access) { return access.state.pair.tr < to; };
      return cluster::round(context_, "smart retry", accesses, must_move, [&](auto part) -> Status {
        for (const Access& access : part) {
          if (must_move(access) && !reposition(access, to)) return Reason::kSmartRetry;
        }
        return kOk;
      });
    }
    bool reposition(const Access& access, Timestamp to) {
      Request* const request = access.state.request;
      if (access.writes) return access.header().reposition_write(*request, to, context_.random);
      if (!access.header().reposition_read(request, access.state.pair.tw, to, context_.random)) {
        return false;
      }
      if (request != nullptr && !request->is_write) request->version.tr = to;
      return true;
    }

    const Options options_;
    WorkerContext& context_;
    const bool has_delay_;
    ncc::ShardMap shards_;
    ncc::Session* const session_;             // null on one machine
    Arena requests_;                          // other workers point into it, so nothing in it moves
    std::vector<ReadVersion> read_versions_;  // of a read-only attempt
    std::vector<const std::byte*> held_reads_;  // of those, on a cluster
    Timestamp t_ = 0;
    std::uint64_t t_c_ns_ = 0;  // when the current request was sent, by this worker's clock
    bool read_only_ = false;    // whether this attempt follows section 5.5
    bool has_timestamp_ = false;
    bool delayed_ = false;
    bool connected_ = false;
  };

 private:
  Options options_;
  std::vector<ncc::Shard> shards_;
  std::vector<ncc::Session> sessions_;  // by node
};

namespace cc_alg {
using NCC = Ncc;
}

}  // namespace tickwork
