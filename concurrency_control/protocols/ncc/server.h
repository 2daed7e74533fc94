// What NCC's server keeps and does for one key: algorithms 5.2 and 5.4. The worker that sends a
// request runs it.
#pragma once

#include <algorithm>
#include <optional>
#include <string>

#include "concurrency_control/protocols/ncc/response_queue.h"
#include "concurrency_control/protocols/ncc/shards.h"
#include "concurrency_control/protocols/ncc/timestamps.h"
#include "concurrency_control/shared/crowded_latch.h"

namespace tickwork::ncc {

// What became of a request when it arrived.
struct Execution {
  enum class Result { kSent, kHeld, kEarlyAbort, kIntersected };

  Result result;
  Pair pair{};
  int blocker = runtime::kUnknownWorker;  // of one that is held
};

// A record's header: the newest committed version's pair and commit number, and the queue with the
// undecided versions.
//
//      63            62            61      0
//   | lock | a write is undecided |   tw    |
//
// The lock makes one call atomic, as a server's thread would. No call waits for a transaction.
//
// Invariants: along the queue, each write has a higher pre-assigned timestamp than every request
// before it, and each read than every write before it, read-only ones aside; so waits form no
// cycle. Each version's tw is above every tr that a response gave for the versions before it, or
// equal to its own read's.
class KeyServer {
 public:
  // An erase may be as late as the floor, so a read of the absent row is no earlier.
  explicit KeyServer(Timestamp floor) : word_(floor), tr_(floor) {}

  // Lines 43 to 46.
  Execution execute_read(Request& request, Random& random) {
    const Locked locked(word_, random);
    if (!locked.has_undecided_write()) {
      tr_.raise_to(request.t);
      queue_.enqueue(request);
      return {Execution::Result::kSent, {locked.tw(), tr_.peek()}};
    }
    Request& write = queue_.last_write();
    if (write.t > request.t && !request.is_read_only) return {Execution::Result::kEarlyAbort};
    write.version.tr = std::max(write.version.tr, request.t);
    queue_.enqueue(request);
    return hold(request, write.version, write);
  }

  // Lines 37 to 41, for a blind write or a whole read-modify-write.
  Execution execute_write(Request& request, Random& random) {
    Locked locked(word_, random);
    if (queue_.has_request_above(request.t)) return {Execution::Result::kEarlyAbort};
    // The committed version's tr is the higher one if a rollback has repositioned its read.
    const Timestamp undecided_tr =
        locked.has_undecided_write() ? queue_.last_write().version.tr : 0;
    return create_version(locked, request, refine(request.t, std::max(tr_.load(), undecided_tr)));
  }

  // Turns a read whose response was sent into a read-modify-write. It goes behind the version's
  // other reads, for D2, and its own read does not push its tw up.
  Execution execute_write_after_read(Request& request, Random& random) {
    Locked locked(word_, random);
    if (locked.has_undecided_write()) return {Execution::Result::kIntersected};
    if (queue_.has_request_above(request.t)) return {Execution::Result::kEarlyAbort};
    queue_.remove(request);
    request.is_write = true;
    const Timestamp tr = tr_.load();
    return create_version(locked, request, tr == request.t ? tr : refine(request.t, tr));
  }

  // Section 5.5: a read that joins no queue and takes no lock. It fails if a write is undecided,
  // or unless `may_execute()`, which is asked once the version is chosen.
  //
  // It raises tr and then loads the word; a write locks the word and then loads tr. All four are
  // sequentially consistent, so the write sees the read or the read sees the write.
  template <class MayExecute, class Fetch>
  std::optional<Pair> execute_read_only(Timestamp t, MayExecute may_execute, Fetch fetch) {
    const std::uint64_t word = word_.load() & ~lock_bit::kLocked;
    if ((word & kUndecidedWrite) != 0 || !may_execute()) return std::nullopt;
    tr_.raise_to(t);
    const Pair pair{word, tr_.peek()};
    fetch();
    if (lock_bit::load_unlocked(word_) != word) return std::nullopt;
    return pair;
  }

  // For may_execute(). It is the chosen version's, or else a later one's.
  [[nodiscard]] CommitNumber commit_number() const { return commit_number_.load() & ~kAsked; }
  // Whether no write, decided or not, has followed the version at `tw`.
  [[nodiscard]] bool is_most_recent(Timestamp tw) const {
    return lock_bit::load_unlocked(word_) == tw;
  }

  // The pair of the read alone, for a read-modify-write at `t` that was sent and will not write.
  // The commit that sent it may still hold the lock, and publishes its tw only when it lets go.
  Pair keep_only_read(Timestamp t) {
    tr_.raise_to(t);
    const Timestamp tw = lock_bit::load_unlocked(word_) & kTw;
    return {tw, std::max(tw, t)};
  }

  // Algorithm 5.4 for a read of the version at `tw`. A read-only transaction has no `request`,
  // and it alone can find that version replaced.
  bool reposition_read(const Request* request, Timestamp tw, Timestamp to, Random& random) {
    const Locked locked(word_, random);
    if (locked.tw() != tw) return false;
    if (locked.has_undecided_write()) {
      const Request* next =
          ResponseQueue::first_write(request != nullptr ? request->next : queue_.head());
      if (next != nullptr && next->version.tw <= to) return false;
    }
    tr_.raise_to(to);
    return true;
  }

  // Algorithm 5.4 for a write. Line 88 takes tw = tr to mean unread, but a read with a timestamp
  // below tw leaves tr as it was. So the queue is asked.
  bool reposition_write(Request& request, Timestamp to, Random& random) {
    const Locked locked(word_, random);
    const Request* next = request.next;
    if (next != nullptr && (!next->is_write || next->version.tw <= to)) return false;
    request.version = {to, to};
    return true;
  }

  // Lines 48 to 58 for a write that commits. Its value is already in the record.
  void commit_write(const Request& request, CommitNumber number, Random& random) {
    // No lock is needed: this write is the head of the queue, and the word says it is undecided.
    commit_number_.store(number, std::memory_order_relaxed);
    Locked locked(word_, random);
    locked.set_tw(request.version.tw);
    // A read-only read that this overwrites will find the word changed.
    tr_.store(request.version.tr, std::memory_order_relaxed);
    dequeue(locked, request);
  }

  // Lines 48 to 58 for a write that aborts, and for a read whatever the decision.
  void withdraw(const Request& request, Random& random) {
    Locked locked(word_, random);
    if (request.response.peek() == Response::kDiscarded) return;
    if (request.is_write) queue_.discard_reads_of(request);
    dequeue(locked, request);
  }

  // For the removal of an absent record, whose successor starts at number 0. A read-only
  // transaction that began before the erase was decided still needs the number. So the first answer
  // is no. The engine asks again an epoch later, when every such transaction has ended.
  [[nodiscard]] bool may_lose_commit_number() const {
    CommitNumber number = commit_number_.peek();
    if (number == 0 || (number & kAsked) != 0) return true;
    commit_number_.compare_exchange(number, number | kAsked);
    return false;
  }

  // These two take no step.
  [[nodiscard]] Pair committed_pair() const { return {word_.peek() & kTw, tr_.peek()}; }
  // Not for threads: it follows the queue without the lock.
  [[nodiscard]] std::string describe() const {
    std::string text = ncc::describe(committed_pair());
    for (const Request* request = queue_.head(); request != nullptr; request = request->next) {
      text += request->is_write ? ", write " + ncc::describe(request->version)
                                : ", read t=" + ncc::describe(request->t);
      if (request->response.peek() == Response::kHeld) text += " held";
    }
    return text;
  }

 private:
  static constexpr std::uint64_t kUndecidedWrite = std::uint64_t{1} << kTimestampBits;
  static constexpr CommitNumber kAsked = CommitNumber{1} << 63;
  static constexpr std::uint64_t kTw = kUndecidedWrite - 1;

  // Holds the lock, and publishes changes to the word when it lets go.
  class Locked {
   public:
    Locked(lock_bit::Word& word, Random& random)
        : word_(word), value_(crowded_latch::lock(word, random)) {}
    Locked(const Locked&) = delete;
    Locked& operator=(const Locked&) = delete;
    ~Locked() { lock_bit::unlock(word_, value_); }

    [[nodiscard]] Timestamp tw() const { return value_ & kTw; }
    [[nodiscard]] bool has_undecided_write() const { return (value_ & kUndecidedWrite) != 0; }
    void set_tw(Timestamp tw) { value_ = (value_ & kUndecidedWrite) | tw; }
    void set_undecided_write(bool any) { value_ = tw() | (any ? kUndecidedWrite : 0); }

   private:
    lock_bit::Word& word_;
    std::uint64_t value_;
  };

  static Execution hold(Request& request, Pair pair, const Request& ahead) {
    request.response.store(Response::kHeld, std::memory_order_relaxed);
    return {Execution::Result::kHeld, pair, cid_of(ahead.t)};
  }

  Execution create_version(Locked& locked, Request& request, Timestamp tw) {
    const Request* ahead = queue_.tail();
    request.version = {tw, tw};
    queue_.enqueue(request);
    locked.set_undecided_write(true);
    if (ahead == nullptr) return {Execution::Result::kSent, request.version};
    return hold(request, request.version, *ahead);
  }

  void dequeue(Locked& locked, const Request& request) {
    queue_.remove(request);
    if (request.is_write) {
      locked.set_undecided_write(ResponseQueue::first_write(queue_.head()) != nullptr);
    }
    queue_.send_responses();
  }

  lock_bit::Word word_;
  Shared<Timestamp> tr_;
  mutable Shared<CommitNumber> commit_number_;
  ResponseQueue queue_;
};
static_assert(sizeof(KeyServer) == 32);

}  // namespace tickwork::ncc
