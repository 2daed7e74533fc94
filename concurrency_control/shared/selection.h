#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace tickwork {

// Pointers to some of a transaction's accesses. It keeps its memory from one use to the next.
template <class AccessType>
class Selection {
 public:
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
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] AccessType** begin() { return selected_.data(); }
  [[nodiscard]] AccessType** end() { return begin() + size_; }
  [[nodiscard]] AccessType* const* begin() const { return selected_.data(); }
  [[nodiscard]] AccessType* const* end() const { return begin() + size_; }

 private:
  std::vector<AccessType*> selected_;
  std::size_t size_ = 0;
};

}  // namespace tickwork
