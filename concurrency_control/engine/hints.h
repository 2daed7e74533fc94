#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <utility>

#include "concurrency_control/engine/attempt.h"
#include "storage/table.h"

namespace tickwork {

// An attempt's prefetch hints. They are gathered, then followed all at once to their rows, and then
// used up in order. None changes a result.
template <Protocol P>
class Hints {
 public:
  explicit Hints(Attempt<P>& attempt)
      : attempt_(attempt), on_(attempt.context().environment.options.prefetch) {}

  [[nodiscard]] bool is_on() const { return on_; }
  void clear() {
    gathered_ = 0;
    next_ = followed_;
  }

  void add(const TableBase& table, Key key) {
    if (!on_) return;
    if (gathered_ == hints_.size()) follow();
    Hint& hint = hints_[gathered_++];
    hint.table = &table;
    hint.key = key;
    hint.place = place_of(table, key);
  }

  // Starts to fetch the key's hash slot or leaf.
  void fetch_place(const TableBase& table, Key key) {
    if (on_) place_of(table, key);
  }

  [[nodiscard]] bool any_to_follow() const { return gathered_ != 0; }
  [[gnu::noinline, gnu::flatten]] void follow() {
    for (Hint& hint : std::span(hints_).first(gathered_)) {
      hint.entry = attempt_.find_and_prefetch(*hint.table, hint.key, hint.place);
    }
    next_ = hints_.data();
    followed_ = next_ + std::exchange(gathered_, 0);
  }

  // The key's entry, if the next hint found it. Otherwise null. No hint may be left to follow,
  // since those take the places of the earlier ones.
  Entry* use(const TableBase& table, Key key) {
    if (next_ == followed_ || next_->key != key || next_->table != &table) return nullptr;
    renew();
    return next_++->entry;
  }

 private:
  static constexpr std::ptrdiff_t kRenewalDistance = 4;

  struct Hint {
    const TableBase* table;
    Key key;
    HashIndex::Place place;
    Entry* entry;  // once followed; null if the key had no live one
  };

  // Only a leaf is worth a phase of its own.
  HashIndex::Place place_of(const TableBase& table, Key key) {
    if (!table.is_ordered()) return table.prefetch_index(key);
    fetch_leaf(table, key);
    return nullptr;
  }
  [[gnu::noinline]] void fetch_leaf(const TableBase& table, Key key) {
    attempt_.breakdown().enter(Phase::kIndex);
    table.prefetch_index(key);
    attempt_.breakdown().enter(Phase::kUseful);
  }

  // A processor may drop prefetches when it has many misses in flight, as it has in follow().
  void renew() const {
    if (followed_ - next_ <= kRenewalDistance) return;
    const Hint& hint = next_[kRenewalDistance];
    if (hint.entry != nullptr)
      hint.table->prefetch_entry(hint.entry, attempt_.reads_write_headers());
  }

  Attempt<P>& attempt_;
  bool on_;
  std::size_t gathered_ = 0;
  const Hint* next_ = nullptr;  // the unused ones are from here to `followed_`
  const Hint* followed_ = nullptr;
  std::array<Hint, 64> hints_;
};

}  // namespace tickwork
