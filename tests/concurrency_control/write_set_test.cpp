#include "concurrency_control/shared/write_set.h"

#include <gtest/gtest.h>

#include <set>

#include "concurrency_control/access.h"
#include "system/random.h"

namespace tickwork {
namespace {

static_assert(std::contiguous_iterator<WriteSet<Access<std::uint64_t, int>>::Iterator>);

TEST(WriteSet, IsTheWritesInTheOrderOfTableAndKeyAtEverySize) {
  using Plain = Access<std::uint64_t, int>;
  WriteSet<Plain> writes;
  std::byte record{};
  Random random(1);
  for (int round = 0; round < 2000; ++round) {
    const int spaces = round % 5 == 0 ? 100 : 1 + round % 4;
    std::vector<Plain> accesses(random.below(round % 100 < 2 ? 4000 : 120));
    std::set<std::pair<int, Key>> expected;
    Key ascending = 0;
    for (Plain& access : accesses) {
      access = {.record = &record,
                .value = nullptr,
                .key = round % 3 == 0 ? ++ascending : random.next(),
                .value_bytes = 0,
                .space = static_cast<std::uint16_t>(random.below(spaces)),
                .reads = true,
                .writes = random.chance(0.6),
                .state = 0};
      if (access.writes) expected.emplace(access.space, access.key);
    }
    writes.collect(accesses);
    std::vector<std::pair<int, Key>> seen;
    for (const Plain* write : writes) seen.emplace_back(write->space, write->key);
    ASSERT_EQ(seen, std::vector(expected.begin(), expected.end()));
  }
}

}  // namespace
}  // namespace tickwork
