#include "concurrency_control/shared/write_set.h"

#include <boost/sort/pdqsort/pdqsort.hpp>

namespace tickwork {

void sort_for_locking(std::span<KeyedWrite> writes) {
  const auto order_of = [](const KeyedWrite& write) {
    return static_cast<unsigned __int128>(write.space) << 64 | write.key;
  };
  boost::sort::pdqsort_branchless(
      writes.begin(), writes.end(),
      [&](const KeyedWrite& a, const KeyedWrite& b) { return order_of(a) < order_of(b); });
}

}  // namespace tickwork
