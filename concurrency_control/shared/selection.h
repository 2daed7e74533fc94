#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "concurrency_control/shared/fetching_iterator.h"
#include "system/shared.h"

namespace tickwork {

// Some of a transaction's accesses, whose records a commit is going to write in some way.
// It keeps its memory from one use to the next.
template <class AccessType>
class Selection {
 public:
  using Iterator = FetchingIterator<AccessType>;

  // Keeps the order. It takes no branch on `test`, whose answers no processor could predict.
  template <class Test>
  void select(std::span<AccessType> accesses, Test test) {
    if (selected_.size() < accesses.size()) [[unlikely]] {
      selected_.resize(accesses.size() * 2);
    }
    AccessType** next = selected_.data();
    for (AccessType& access : accesses) {
      *next = &access;
      next += test(access) ? 1 : 0;
    }
    size_ = next - selected_.data();
    if (is_large()) return;
    for (const AccessType* access : all()) prefetch_for_write(access->record);
  }

  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] Iterator begin() const {
    return {selected_.data(), selected_.data() + (is_large() ? size_ - Iterator::kReach : 0)};
  }
  [[nodiscard]] Iterator end() const { return {selected_.data() + size_, selected_.data()}; }

 protected:
  [[nodiscard]] std::span<AccessType*> all() { return {selected_.data(), size_}; }

 private:
  static constexpr std::size_t kMostCached = 1024;

  // Its records do not stay in the cache, so every pass fetches them ahead.
  [[nodiscard]] bool is_large() const { return size_ > kMostCached; }

  std::vector<AccessType*> selected_;
  std::size_t size_ = 0;
};

}  // namespace tickwork
