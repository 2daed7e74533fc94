#include "storage/version_chain.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <deque>

#include "system/random.h"

namespace tickwork {
namespace {

struct VersionStoreTest : testing::Test {
  BlockDepot depot;
  const Epochs epochs{1};
  Heap heap{depot, epochs, kFirstTouch, 1 << 16};
};

// Some are never retired, as under `--mvtl-purge off`, and some are never used, as after an abort.
TEST_F(VersionStoreTest, KeepsEachVersionUntilItsEndAndThenReusesItsMemory) {
  struct Live {
    Version* version;
    std::size_t bytes;
  };
  const auto is_intact = [](Live live) {
    return std::count(live.version->value(), live.version->value() + live.bytes,
                      static_cast<std::byte>(live.version->wts)) == static_cast<long>(live.bytes);
  };
  constexpr Timestamp kLifetime = 100;
  VersionStore versions(heap);
  Random random(1);
  std::deque<Live> retired;
  std::vector<Live> kept;
  for (Timestamp now = 1; now <= 20'000; ++now) {
    const std::size_t bytes = random.chance(0.02) ? 20'000 : 8 * random.below(100);
    const Live live{new (versions.allocate(bytes)) Version(now, 0, nullptr), bytes};
    std::memset(live.version->value(), static_cast<int>(now), bytes);
    if (now % 2000 == 0) {
      versions.keep(live.version);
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

TEST_F(VersionStoreTest, AbortedAttemptsTakeNoMemoryWhileNothingIsCollected) {
  VersionStore versions(heap);
  for (int attempt = 0; attempt < 16'000; ++attempt) {
    for (Version* version : {versions.allocate(100), versions.allocate(16)}) {
      attempt % 16 == 0 ? versions.retire(version, 16, 1) : versions.free(version, 16);
    }
  }
  EXPECT_LT(heap.mapped_bytes(), 1U << 19) << "the 1,000 commits need 184 KB";
}

TEST_F(VersionStoreTest, AnotherWorkerMayRetireAVersion) {
  VersionStore maker(heap);
  VersionStore other(heap);
  for (Timestamp now = 0; now < 10'000; ++now) {
    Version* held = other.allocate(100);
    other.retire(maker.allocate(100), 100, now);
    other.free(maker.allocate(100), 100);
    Version* next = other.allocate(100);
    ASSERT_NE(next, held);
    other.free(held, 100);
    other.free(next, 100);
    ASSERT_EQ(other.collect(now + 1), 1U);
  }
  EXPECT_LT(heap.mapped_bytes(), 1U << 17);
}

}  // namespace
}  // namespace tickwork
