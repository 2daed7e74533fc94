#pragma once

#include <compare>
#include <cstddef>
#include <iterator>

#include "system/shared.h"

namespace tickwork {

// A pointer into an array of pointers to accesses. Before `end_of_fetching`, each step forward also
// starts to fetch a later access, and a later record for writing.
template <class AccessType>
class FetchingIterator {
 public:
  // `end_of_fetching` is at least this far before the array's end.
  static constexpr std::size_t kReach = 32;

  using iterator_category = std::random_access_iterator_tag;
  using iterator_concept = std::contiguous_iterator_tag;
  using value_type = AccessType*;
  using difference_type = std::ptrdiff_t;
  using pointer = AccessType* const*;
  using reference = AccessType* const&;

  FetchingIterator() = default;
  FetchingIterator(pointer at, pointer end_of_fetching)
      : at_(at), end_of_fetching_(end_of_fetching) {}

  FetchingIterator& operator++() {
    if (at_ < end_of_fetching_) [[unlikely]] {
      __builtin_prefetch(at_[kReach]);
      prefetch_for_write(at_[kReach / 2]->record);
    }
    return *this += 1;
  }

  // The rest are as for a pointer.
  reference operator*() const { return *at_; }
  pointer operator->() const { return at_; }
  reference operator[](difference_type by) const { return at_[by]; }
  FetchingIterator& operator+=(difference_type by) {
    at_ += by;
    return *this;
  }
  FetchingIterator& operator-=(difference_type by) { return *this += -by; }
  FetchingIterator& operator--() { return *this -= 1; }
  FetchingIterator operator++(int) { return ++*this - 1; }
  FetchingIterator operator--(int) { return --*this + 1; }
  friend FetchingIterator operator+(FetchingIterator it, difference_type by) { return it += by; }
  friend FetchingIterator operator+(difference_type by, FetchingIterator it) { return it += by; }
  friend FetchingIterator operator-(FetchingIterator it, difference_type by) { return it -= by; }
  friend difference_type operator-(FetchingIterator a, FetchingIterator b) { return a.at_ - b.at_; }
  friend bool operator==(FetchingIterator a, FetchingIterator b) { return a.at_ == b.at_; }
  friend std::strong_ordering operator<=>(FetchingIterator a, FetchingIterator b) {
    return std::compare_three_way()(a.at_, b.at_);
  }

 private:
  pointer at_ = nullptr;
  pointer end_of_fetching_ = nullptr;
};

}  // namespace tickwork
