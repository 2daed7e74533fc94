#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "concurrency_control/conflicts/trace.h"
#include "concurrency_control/engine/access_set.h"
#include "concurrency_control/engine/breakdown.h"
#include "concurrency_control/engine/reclaimer.h"
#include "concurrency_control/engine/requests.h"
#include "concurrency_control/protocol.h"
#include "concurrency_control/typed_operations.h"
#include "storage/table.h"
#include "system/arena.h"

namespace tickwork {

// One attempt at a transaction, at the level of records. It is the only caller of the protocol's
// worker, and is reused for attempt after attempt.
template <Protocol P>
class Attempt {
 public:
  Attempt(P& protocol, WorkerContext& context)
      : context_(context),
        breakdown_(context.environment.options.breakdown),
        values_(kFirstTouch, kFirstValueChunkBytes),
        protocol_(protocol, context),
        fingers_(context.environment.epochs),
        reclaimer_(context.environment.epochs, context.heap, fingers_),
        requests_(context, protocol_) {}

  [[nodiscard]] bool is_open() const { return open_; }
  [[nodiscard]] bool failed() const { return !status_.ok(); }
  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] std::size_t size() { return accesses_.all().size(); }
  WorkerContext& context() { return context_; }
  Breakdown& breakdown() { return breakdown_; }
  Reclaimer& reclaimer() { return reclaimer_; }
  typename P::Worker& protocol() { return protocol_; }
  Requests<P>& requests() { return requests_; }
  [[nodiscard]] bool is_on_cluster() const {
    return cluster::Capable<P> && runtime::simulated() && context_.network != nullptr;
  }

  void begin() {
    accesses_.clear();
    values_.rewind();
    suspects_.clear();
    status_ = kOk;
    open_ = true;
    if (is_traced()) context_.trace->begin();
    if (runtime::simulated()) begin_in_simulation();
    protocol_.begin();
  }

  Finger* finger_of(const TableBase& table) { return table.finger_in(fingers_); }

  Entry* locate(TableBase& table, Key key) {
    Entry* entry = table.find_live(key, finger_of(table));
    if (entry != nullptr) note_search(table);
    return entry != nullptr ? entry : acquire(table, key).entry;
  }
  // If `announced`, an entry that it creates needs no announce().
  [[gnu::noinline]] TableBase::Acquired acquire(TableBase& table, Key key, bool announced = false) {
    const TableBase::Acquired acquired =
        table.acquire(key, context_.heap, finger_of(table), announced);
    note_search(table);
    if (acquired.created) {
      suspects_.push_back({&table, key, acquired.entry, nullptr, announced});
      note(runtime::Event::kInsert, EntryLayout::row_record(acquired.entry), table, key);
    }
    return acquired;
  }
  // Shows an ordered table's entry to scans: for good if it gets a row, else until the attempt
  // ends.
  void announce(TableBase& table, Key key, Entry* entry) {
    suspects_.push_back({&table, key, entry, nullptr, true});
    table.layout().marks(entry).announce();
  }

  [[nodiscard]] bool reads_write_headers() const {
    if constexpr (requires { P::reads_write_headers(Isolation{}); }) {
      return P::reads_write_headers(context_.environment.options.isolation);
    }
    return false;
  }

  // Starts to fetch what touching the key will need. Null if it has no live entry.
  Entry* find_and_prefetch(const TableBase& table, Key key, HashIndex::Place place = nullptr) {
    Entry* entry = table.find_and_prefetch(key, fingers_, reads_write_headers(), place);
    accesses_.prefetch(EntryLayout::row_record(entry));
    if (runtime::simulated()) note_hint(table, key, entry);
    return entry;
  }

  // These return the private value, or null after a conflict. The attempt must not have failed.
  template <Intent intent>
  std::byte* touch_row(const TableBase& table, Key key, Entry* entry) {
    std::byte* value = touch(intent, {table, key, entry, false});
    if constexpr (intent != Intent::kRead) table.prefetch_row_for_write(entry);
    return value;
  }
  template <Intent intent>
  [[gnu::noinline, gnu::flatten]] Guard* touch_guard(const TableBase& table, Key key,
                                                     Entry* entry) {
    return reinterpret_cast<Guard*>(touch(intent, {table, key, entry, true}));
  }

  // On a cluster: makes the first touches of a shot's records in one round.
  [[gnu::cold, gnu::noinline]] void touch_all(FunctionRef<void(Shot&)> name, const void* database) {
    if (failed() || !requests_.takes_shots()) return;
    Shot shot;
    name(shot);
    const std::size_t first = size();
    for (const Shot::Request& request : shot.requests) {
      TableBase& table = *request.table;
      table.check_owner(database);
      if (request.intent != Intent::kRead && context_.transaction.read_only) refuse_write(table);
      if (table.is_everywhere()) continue;
      Entry* entry = locate(table, request.key);
      if (request.intent == Intent::kWrite && table.is_ordered()) {
        add_to_shot(Intent::kRead, {table, request.key, entry, true}, first);
      }
      add_to_shot(request.intent, {table, request.key, entry, false}, first);
    }
    status_ = requests_.send_shot(
        accesses_.all().subspan(first),
        [&](AccessOf<P>& access, Intent intent) { return call(access, intent); });
  }

  // On a cluster: a request that touches no record. False if the attempt has failed.
  [[gnu::cold, gnu::noinline]] bool visit(int server) {
    if (!context_.network->go_to(server, requests_.operation)) status_ = cluster::kCoordinatorLost;
    return !failed();
  }

  void will_touch([[maybe_unused]] const TableBase& table, [[maybe_unused]] Key key) {
    if constexpr (requires { protocol_.will_touch(std::uint16_t{}, key); }) {
      if (!is_on_cluster()) protocol_.will_touch(space_of(table), key);
    }
  }

  void finished_writing([[maybe_unused]] const TableBase& table, [[maybe_unused]] Key key) {
    if constexpr (requires(AccessOf<P> & access) { protocol_.finished_writing(access); }) {
      if (failed() || is_on_cluster() || size() == 0) return;
      AccessOf<P>* access = &accesses_.all().back();
      if (access->space != space_of(table) || access->key != key) {
        access = accesses_.find(EntryLayout::row_record(table.find_live(key, finger_of(table))));
      }
      if (access == nullptr || !access->writes) return;
      breakdown_.enter(Phase::kProtocol);
      protocol_.finished_writing(*access);
      breakdown_.enter(Phase::kUseful);
    }
  }

  static constexpr bool kShowsWritesEarly =
      requires(typename P::Worker worker, std::span<AccessOf<P>> all) {
    worker.await_writers(all);
  };
  // After the body, and before the commit joins a group of the log.
  void await_writers([[maybe_unused]] Decision decision) {
    if constexpr (kShowsWritesEarly) {
      if (failed()) return;
      if (decision != commit) drop_writes();
      breakdown_.enter(Phase::kProtocol);
      if (is_traced()) context_.trace->commit();
      status_ = protocol_.await_writers(accesses_.all());
    }
  }

  // The private value, or null if the guard has not been touched. The entry may be doomed.
  const Guard* touched_guard(const TableBase& table, Entry* entry) {
    const AccessOf<P>* access = accesses_.find(table.layout().guard_record(entry));
    return access != nullptr ? reinterpret_cast<const Guard*>(access->value) : nullptr;
  }

  // The transaction has written this row as absent.
  void note_absent(TableBase& table, Key key, Entry* entry) {
    suspects_.push_back({&table, key, entry, nullptr, false});
  }
  // It has written this row as present, so an entry just created for it stays if the write commits.
  void note_present(const Entry* entry, const std::byte* value) {
    for (std::size_t back = 1; back <= 2 && back <= suspects_.size(); ++back) {
      Suspect& suspect = suspects_[suspects_.size() - back];
      if (suspect.entry == entry) suspect.written = value;
    }
  }

  // Tells a simulator what the engine does with a record.
  static void note(runtime::Event event, const std::byte* record, const TableBase& table, Key key) {
    if (runtime::simulated()) table.tell_scheduler(event, record, key, false);
  }

  [[gnu::cold, gnu::noinline]] static void note_index_hint(const TableBase& table, Key key) {
    if (Entry* entry = table.find_live(key)) {
      note(runtime::Event::kIndexHint, EntryLayout::row_record(entry), table, key);
    }
  }

  // Makes finish() abort it with no word from the protocol, as when records do not fit together at
  // a level whose protocol may not notice.
  void give_up() { status_ = OwnReason::kInconsistentRead; }

  // Ends the attempt as the body decided, or aborts it after a conflict. A retry is validated as a
  // rollback is, so that the protocol names the conflict if it can.
  void finish(Decision decision) {
    reclaimer_.reserve(suspects_.size());
    if (decision != commit) drop_writes();
    if (!failed()) {
      if (is_traced()) context_.trace->commit();
      status_ = is_on_cluster() ? commit_on_cluster(decision) : protocol_.commit(accesses_.all());
    }
    if (failed()) {
      if (is_traced()) context_.trace->lose(status_.reason());
      abort();
    } else if (decision == retry) [[unlikely]] {
      status_ = OwnReason::kInconsistentRead;
      if (is_traced()) context_.trace->lose_unnoticed(status_.reason());
    }
    if (is_traced()) context_.trace->end(failed() ? retry : decision);
    open_ = false;
    nominate_suspects(decision);
  }
  // Ends the attempt after an exception.
  void abandon() {
    abort();
    open_ = false;
    nominate_suspects(rollback);
  }

 private:
  static constexpr std::size_t kFirstValueChunkBytes = 128 << 10;

  enum class OwnReason { kInconsistentRead = kAbortReasonsOf<P>.size() - 1 };

  // An entry that may hold nothing once the attempt has ended.
  struct Suspect {
    TableBase* table;
    Key key;
    Entry* entry;
    const std::byte* written;  // the private value, if it is known to be written
    bool announced;
  };

  // A row's record, or its guard's.
  struct Target {
    [[nodiscard]] std::byte* record() const {
      return is_guard ? table.layout().guard_record(entry) : EntryLayout::row_record(entry);
    }
    [[nodiscard]] std::uint16_t space() const { return space_of(table) + (is_guard ? 1 : 0); }

    const TableBase& table;
    Key key;
    Entry* entry;
    bool is_guard;
  };

  static std::uint16_t space_of(const TableBase& table) { return table.id() * 2; }

  [[nodiscard]] bool is_traced() const { return breakdown_.is_on() && context_.trace != nullptr; }

  [[gnu::cold, gnu::noinline]] void watch_touch(const std::byte* record, conflicts::RecordName name,
                                                bool writes) {
    breakdown_.enter(Phase::kProtocol);
    if (is_traced()) context_.trace->touch(record, name, writes);
  }

  static void note_search(const TableBase& table) {
    if (runtime::simulated() && table.is_ordered()) {
      runtime::scheduler->note(runtime::Event::kTreeSearch, {});
    }
  }
  [[gnu::cold, gnu::noinline]] void note_hint(const TableBase& table, Key key, Entry* entry) {
    note_search(table);
    if (entry == nullptr) return;
    note(reads_write_headers() ? runtime::Event::kHintToWrite : runtime::Event::kHint,
         EntryLayout::row_record(entry), table, key);
  }

  [[gnu::cold, gnu::noinline]] void begin_in_simulation() {
    runtime::scheduler->note(runtime::Event::kAttempt, {});
    if (is_on_cluster()) requests_.begin();
  }
  [[gnu::cold, gnu::noinline]] Status commit_on_cluster(Decision decision) {
    return requests_.commit(accesses_.all(), decision);
  }
  void drop_writes() {
    for (AccessOf<P>& access : accesses_.all()) access.writes = false;
  }

  [[gnu::noinline]] void abort() {
    if (is_on_cluster()) {
      requests_.return_and_group(accesses_.all());
      if (context_.network->has_lost_coordinator()) give_up();
    }
    protocol_.abort(accesses_.all());
  }

  [[gnu::always_inline]] void fill(AccessOf<P>& access, Intent intent, const Target& target) {
    const std::size_t value_bytes =
        target.is_guard ? sizeof(Guard) : target.table.layout().value_bytes;
    access.key = target.key;
    access.value_bytes = static_cast<std::uint32_t>(value_bytes);
    access.space = target.space();
    access.reads = intent != Intent::kWrite;
    access.writes = intent != Intent::kRead;
    access.state = {};
    access.value = values_.allocate(value_bytes);
  }
  [[gnu::always_inline]] Status call(AccessOf<P>& access, Intent intent) {
    if (intent == Intent::kRead) return protocol_.read(access);
    return intent == Intent::kUpdate ? protocol_.update(access) : protocol_.write(access);
  }

  [[gnu::always_inline]] std::byte* touch(Intent intent, const Target& target) {
    if (breakdown_.is_on()) {
      watch_touch(target.record(), {target.space(), target.key}, intent != Intent::kRead);
    }
    if (runtime::simulated()) {
      return touch_in_simulation(intent, target.table, target.key, target.entry, target.is_guard);
    }
    return touch(intent, target,
                 [](AccessOf<P>& /*access*/, Intent /*asked*/, bool /*is_first*/,
                    auto call_protocol) { return call_protocol(); });
  }

  // convey(access, intent, is_first, call_protocol) stands around the protocol's call.
  template <class Convey>
  [[gnu::always_inline]] std::byte* touch(Intent intent, const Target& target, Convey convey) {
    const auto found = accesses_.find_or_add(target.record());
    AccessOf<P>& access = found.access;
    Status status;
    if (found.added) {
      fill(access, intent, target);
      status = convey(access, intent, true, [&] { return call(access, intent); });
    } else if (intent != Intent::kRead && !access.writes) {
      access.writes = true;
      status = convey(access, Intent::kWrite, false, [&] { return protocol_.write(access); });
    } else if constexpr (requires { protocol_.reread(access); }) {
      if (target.is_guard && intent == Intent::kRead && !access.writes) {
        status = convey(access, intent, false, [&] { return protocol_.reread(access); });
      }
    }
    if (status.ok()) [[likely]] {
      return access.value;
    }
    status_ = status;
    return nullptr;
  }

  [[gnu::cold, gnu::noinline]] std::byte* touch_in_simulation(Intent intent, const TableBase& table,
                                                              Key key, Entry* entry,
                                                              bool is_guard) {
    const Target target{table, key, entry, is_guard};
    if (is_on_cluster()) {
      if (table.is_everywhere()) return read_at_any_server(intent, target);
      requests_.check_use(target.record(), intent);
      context_.network->place(target.record(), table.server_of(key));
    }
    const bool protects_reads = context_.environment.options.isolation == Isolation::kSerializable;
    return touch(
        intent, target,
        [&](AccessOf<P>& access, Intent asked, bool is_first, FunctionRef<Status()> call_protocol) {
          if (is_on_cluster()) {
            const bool is_known = !is_first && asked == Intent::kRead && protects_reads;
            return is_known ? kOk : requests_.send(access, asked, call_protocol);
          }
          if (is_first) table.tell_scheduler(runtime::Event::kTouch, access.record, key, is_guard);
          const Status status = call_protocol();
          if (is_first && asked != Intent::kWrite && status.ok()) {
            table.tell_scheduler(runtime::Event::kCopy, access.record, key, is_guard);
          }
          return status;
        });
  }

  // Nothing changes such a table, so the protocol need not hear of it.
  std::byte* read_at_any_server(Intent intent, const Target& target) {
    if (intent != Intent::kRead) {
      throw std::logic_error("table " + target.table.name() +
                             " is at every server, so no transaction may write it");
    }
    const int here = context_.network->here();
    const bool is_at_server = here < context_.environment.options.cluster.servers;
    if (!is_at_server && !visit(target.table.server_of(target.key))) return nullptr;
    runtime::step(runtime::Step::kAccess);
    return target.record() + sizeof(typename P::Header);
  }

  // The accesses from `first` on are the shot's. An earlier one is left to the body's operation.
  void add_to_shot(Intent intent, const Target& target, std::size_t first) {
    if (AccessOf<P>* access = accesses_.find(target.record())) {
      if (access >= accesses_.all().data() + first) access->writes |= intent != Intent::kRead;
    } else if (requests_.needs_server(intent)) {
      context_.network->place(target.record(), target.table.server_of(target.key));
      fill(accesses_.find_or_add(target.record()).access, intent, target);
    }
  }

  void nominate_suspects(Decision decision) {
    const bool installed = !failed() && decision == commit;
    for (const Suspect& suspect : suspects_) {
      TableBase& table = *suspect.table;
      if (installed && suspect.written != nullptr && table.layout().exists(suspect.written)) {
        continue;
      }
      if (suspect.announced) table.layout().marks(suspect.entry).retract();
      reclaimer_.nominate(table, suspect.key, suspect.entry);
    }
  }

  WorkerContext& context_;
  Status status_;
  bool open_ = false;
  Breakdown breakdown_;
  AccessSet<AccessOf<P>> accesses_;
  Arena values_;
  typename P::Worker protocol_;
  std::vector<Suspect> suspects_;
  Fingers fingers_;
  Reclaimer reclaimer_;
  Requests<P> requests_;
};

}  // namespace tickwork
