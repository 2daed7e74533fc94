// Memory, epochs, pinning and the clock.
#include <gtest/gtest.h>
#include <sched.h>
#include <sys/mman.h>

#include <cstring>
#include <fstream>
#include <set>

#include "system/clock.h"
#include "system/errors.h"
#include "system/heap.h"
#include "system/memory_limit.h"
#include "system/parallel.h"
#include "system/runtime.h"
#include "system/threads.h"

namespace tickwork {
namespace {

std::uintptr_t address(const void* pointer) { return reinterpret_cast<std::uintptr_t>(pointer); }

TEST(Pages, LargeOnesAreZeroedAndAlignedForHugePages) {
  for (const Placement placement : {kFirstTouch, kInterleaved, allowed_cpus()[0].node}) {
    const Pages pages(kHugePageBytes + 1, placement);
    EXPECT_EQ(address(pages.data()) % kHugePageBytes, 0U);
    EXPECT_EQ(pages.data()[kHugePageBytes], std::byte{0});
  }
}

TEST(Pages, AreRefusedPastTheBudget) {
  set_memory_budget(MemoryLimit{resident_bytes() + (64 << 20), "this test"});
  EXPECT_NO_THROW(Pages(kHugePageBytes, kFirstTouch));
  EXPECT_THROW(Pages(128 << 20, kFirstTouch), RunError);
  set_memory_budget(std::nullopt);
}

TEST(Arena, PrefaultedMemoryIsResidentBeforeItIsUsed) {
  constexpr std::size_t kPageBytes = 4096;
  constexpr std::size_t kPages = 5000;
  Arena arena(kFirstTouch, 1 << 16);
  arena.prefault(kPages * kPageBytes);
  for (std::size_t page = 0; page < kPages; ++page) {
    unsigned char resident = 0;
    ASSERT_EQ(mincore(arena.allocate(kPageBytes, kPageBytes), kPageBytes, &resident), 0);
    ASSERT_EQ(resident & 1, 1) << page;
  }
}

TEST(Arena, ReusesItsChunksAfterARewind) {
  Arena arena(kFirstTouch, 4096);
  const auto fill = [&] {
    std::vector<std::byte*> blocks;
    for (const std::size_t bytes : {100, 4000, 1, 100'000, 64}) {
      blocks.push_back(arena.allocate(bytes, 64));
      EXPECT_EQ(address(blocks.back()) % 64, 0U);
      std::memset(blocks.back(), 1, bytes);
    }
    return blocks;
  };
  const auto first = fill();
  arena.rewind();
  EXPECT_EQ(fill(), first);
}

class HeapTest : public testing::Test {
 protected:
  BlockDepot depot_;
  Epochs epochs_{2};
  Heap heap_{depot_, epochs_, kFirstTouch, 4096};
};

TEST_F(HeapTest, ARetiredBlockWaitsForWorkersInsideButNotForIdleOnes) {
  std::byte* block = heap_.allocate(100);
  epochs_.enter(1);
  heap_.retire(block, 100);
  for (int i = 0; i < 3; ++i) epochs_.advance();
  heap_.collect();
  EXPECT_NE(heap_.allocate(100), block);

  epochs_.leave(1);
  epochs_.advance();
  heap_.collect();
  EXPECT_EQ(heap_.allocate(100), block);
}

TEST_F(HeapTest, BlocksFreedByOneHeapReturnToAnother) {
  Heap other(depot_, epochs_, kFirstTouch, 4096);
  for (const std::size_t bytes : {48, 5000}) {
    std::set<std::byte*> distinct;
    for (int i = 0; i < 50'000; ++i) {
      std::byte* block = heap_.allocate(bytes);
      distinct.insert(block);
      other.free(block, bytes);
    }
    EXPECT_LT(distinct.size(), 10'000U);
  }
}

class Cgroups : public testing::Test {
 protected:
  void write(const std::string& path, const std::string& text) {
    std::filesystem::create_directories((root_ / path).parent_path());
    std::ofstream(root_ / path) << text;
  }
  void TearDown() override { std::filesystem::remove_all(root_); }

  std::filesystem::path root_ = testing::TempDir() + "cgroups-" + std::to_string(getpid());
};

TEST_F(Cgroups, Version2TakesTheTightestAncestorAndCountsCacheAsFree) {
  write("proc/self/cgroup", "0::/jobs/17\n");
  write("sys/fs/cgroup/jobs/17/memory.max", "max\n");
  EXPECT_EQ(free_in_cgroups(root_), std::nullopt);
  write("sys/fs/cgroup/jobs/memory.max", "1000\n");
  write("sys/fs/cgroup/jobs/memory.current", "700\n");
  write("sys/fs/cgroup/jobs/memory.stat", "anon 400\ninactive_file 200\nactive_file 100\n");
  EXPECT_EQ(free_in_cgroups(root_), 600U);
}

TEST_F(Cgroups, Version1IsFoundWhereAContainerMountsOnlyItsOwnGroup) {
  write("proc/self/cgroup", "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a\n0::/\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "500\n");
  write("sys/fs/cgroup/memory/memory.usage_in_bytes", "120\n");
  EXPECT_EQ(free_in_cgroups(root_), 380U);
}

std::vector<int> pinned(const std::vector<Cpu>& cpus, Pinning pinning, int workers) {
  std::vector<int> ids;
  for (const Cpu& cpu : pin_map(cpus, pinning, workers)) ids.push_back(cpu.id);
  return ids;
}

TEST(Pinning, TwoSocketsWithNeighbouringHyperthreads) {
  std::vector<Cpu> cpus(8);
  for (int id = 0; id < 8; ++id) cpus[id] = {id, id / 4, id / 4, id / 2 % 2};
  EXPECT_EQ(pinned(cpus, Pinning::kCompact, 9), (std::vector{0, 2, 4, 6, 1, 3, 5, 7, 0}));
  EXPECT_EQ(pinned(cpus, Pinning::kSpread, 6), (std::vector{0, 4, 2, 6, 1, 5}));
  EXPECT_TRUE(pinned(cpus, Pinning::kNone, 2).empty());
  EXPECT_EQ(pinned({cpus[5], cpus[4], cpus[7]}, Pinning::kCompact, 3), (std::vector{4, 7, 5}));
}

TEST(Pinning, FourSocketsNumberedInTurn) {
  std::vector<Cpu> cpus(16);
  for (int id = 0; id < 16; ++id) cpus[id] = {id, id % 4, id % 4, id / 4 % 2};
  EXPECT_EQ(pinned(cpus, Pinning::kCompact, 10), (std::vector{0, 4, 1, 5, 2, 6, 3, 7, 8, 12}));
  EXPECT_EQ(pinned(cpus, Pinning::kSpread, 10), (std::vector{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}));
}

TEST(Threads, RunWhereTheyArePinnedAndPassOnAnException) {
  const std::vector<Cpu> pins = pin_map(allowed_cpus(), Pinning::kCompact, 3);
  const auto body = [&](int worker) {
    EXPECT_EQ(sched_getcpu(), pins[worker].id);
    if (worker == 1) throw std::range_error("from a worker");
  };
  EXPECT_THROW(run_on_threads(
                   3, pins, [] {}, body),
               std::range_error);
}

TEST(ParallelFor, RunsEachTaskOnceAndPassesOnAnException) {
  std::vector<int> runs(1000);
  parallel_for(runs.size(), [&](std::size_t task) { ++runs[task]; });
  EXPECT_EQ(runs, std::vector(1000, 1));
  EXPECT_THROW(parallel_for(9, [](std::size_t) { throw std::range_error("from a task"); }),
               std::range_error);
}

// The kernel's readings enclose ours, so a preemption only widens what is allowed.
TEST(Clock, RunsAtTheKernelsRate) {
  clock::calibrate();
  const auto read = [] {
    return std::array{clock::steady_ns(), clock::now_ns(), clock::steady_ns()};
  };
  const auto start = read();
  runtime::sleep_ns(20'000'000);
  const auto end = read();
  const auto ours = static_cast<double>(end[1] - start[1]);
  EXPECT_GT(ours, 0.99 * static_cast<double>(end[0] - start[2]));
  EXPECT_LT(ours, 1.01 * static_cast<double>(end[2] - start[0]));
}

}  // namespace
}  // namespace tickwork
