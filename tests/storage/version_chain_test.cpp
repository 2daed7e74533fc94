#include "storage/version_chain.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <deque>

#include "system/random.h"

namespace tickwork {
namespace {

// Some are never retired, as under `--mvtl-purge off`, and some are never used, as after an abort.
TEST(VersionStore, KeepsEachVersionUntilItsEndAndThenReusesItsMemory) {
  struct Live {
    Version* version;
    std::size_t bytes;
  };
  const auto is_intact = [](Live live) {
    return std::count(live.version->value(), live.version->value() + live.bytes,
                      static_cast<std::byte>(live.version->wts)) == static_cast<long>(live.bytes);
  };
  constexpr Timestamp kLifetime = 100;
  BlockDepot depot;
  const Epochs epochs(1);
  Heap heap(depot, epochs, kFirstTouch, 1 << 16);
  VersionStore versions(heap);
  Random random(1);
  std::deque<Live> retired;
  std::vector<Live> kept;
  for (Timestamp now = 1; now <= 20'000; ++now) {
    const std::size_t bytes = random.chance(0.02) ? 20'000 : 8 * random.below(100);
    const Live live{new (versions.allocate(bytes)) Version(now, 0, nullptr), bytes};
    std::memset(live.version->value(), static_cast<int>(now), bytes);
    if (now % 2000 == 0) {
      kept.push_back(live);
    } else if (random.chance(0.2)) {
      versions.free(live.version, bytes);
    } else {
      versions.retire(live.version, bytes, now + kLifetime);
      retired.push_back(live);
    }
    std::size_t ended = 0;
    for (; !retired.empty() && retired.front().version->wts + kLifetime < now; ++ended) {
      ASSERT_TRUE(is_intact(retired.front()));
      retired.pop_front();
    }
    ASSERT_EQ(versions.collect(now), ended);
  }
  EXPECT_TRUE(std::all_of(kept.begin(), kept.end(), is_intact));
  EXPECT_LT(heap.mapped_bytes(), 2U << 20) << "16 MB were allocated in all";
}

}  // namespace
}  // namespace tickwork
