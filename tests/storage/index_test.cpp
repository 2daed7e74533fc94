// Both indexes against std::map.
#include <gtest/gtest.h>

#include <array>
#include <deque>
#include <map>

#include "storage/hash_index.h"
#include "storage/ordered_index.h"
#include "system/random.h"
#include "system/threads.h"
#include "tests/support/engines.h"

namespace tickwork::test {
namespace {

using Model = std::map<Key, IndexValue>;
constexpr int kThreads = 4;

struct Memory {
  Memory() {
    for (int i = 0; i < kThreads; ++i) heaps.emplace_back(depot, epochs, kFirstTouch, 1 << 16);
  }
  BlockDepot depot;
  Epochs epochs{kThreads};
  std::deque<Heap> heaps;
};

struct Hash : Memory {
  bool erase(Key key, IndexValue value, Heap& /*heap*/) { return index.erase(key, value); }
  void for_each(FunctionRef<void(IndexItem)> visit) const { index.for_each(visit); }
  HashIndex index{0};
};

struct Tree : Memory {
  bool erase(Key key, IndexValue value, Heap& heap) { return index.erase(key, value, heap); }
  void for_each(FunctionRef<void(IndexItem)> visit) const { index.for_each(0, kMaxKey, visit); }
  OrderedIndex index{heaps[0]};
};

template <class Subject>
class Index : public testing::Test {
 protected:
  IndexValue insert(Key key, IndexValue value, int thread = 0) {
    return subject_->index.find_or_insert(key, subject_->heaps[thread], [&] { return value; });
  }

  void random_operation(Model& model, Key key, bool growing, Random& random, int thread) {
    const IndexValue fresh = random.next() | 2;
    const auto found = model.find(key);
    const IndexValue current = found != model.end() ? found->second : 0;
    const IndexValue guess = current != 0 && random.chance(0.9) ? current : fresh;
    const std::uint64_t choice = random.below(10);
    if (choice < 2) {
      ASSERT_EQ(subject_->index.find(key), current) << key;
    } else if (choice == 2) {
      ASSERT_EQ(subject_->index.compare_exchange(key, guess, fresh), guess == current) << key;
      if (guess == current) model[key] = fresh;
    } else if (growing == (choice > 3) && (growing || random.chance(0.1))) {
      ASSERT_EQ(insert(key, fresh, thread), model.emplace(key, fresh).first->second) << key;
    } else {
      ASSERT_EQ(subject_->erase(key, guess, subject_->heaps[thread]), guess == current) << key;
      if (guess == current) model.erase(key);
    }
  }

  Model contents() const {
    Model all;
    subject_->for_each(
        [&](IndexItem item) { EXPECT_TRUE(all.emplace(item.key, item.value).second); });
    return all;
  }

  std::unique_ptr<Subject> subject_ = std::make_unique<Subject>();
};
using Subjects = testing::Types<Hash, Tree>;
TYPED_TEST_SUITE(Index, Subjects, );

TYPED_TEST(Index, MatchesAMapWhileItGrowsAndShrinks) {
  for (const Key stride : {Key{1}, kMaxKey / 8191, Key{1} << 40}) {
    Random random(stride);
    Model model = this->contents();
    for (int i = 0; i < 40'000 * kEffort && !this->HasFailure(); ++i) {
      const Key key = random.chance(0.01) ? kMaxKey : random.below(8192) * stride;
      this->random_operation(model, key, i / 20'000 % 2 == 0, random, 0);
    }
    EXPECT_EQ(this->contents(), model);
  }
}

// Each thread owns every fourth key and has its own map, so all of them meet in every node and
// shard.
TYPED_TEST(Index, MatchesMapsUnderThreads) {
  TypeParam& subject = *this->subject_;
  std::vector<Model> models(kThreads);
  run_on_threads(kThreads, [&](int thread) {
    Random random(7, Stream::kInputs, thread);
    for (int i = 0; i < 30'000 * kEffort && !this->HasFailure(); ++i) {
      subject.epochs.enter(thread);
      this->random_operation(models[thread], random.below(2000) * kThreads + thread,
                             i / 15'000 % 2 == 0, random, thread);
      subject.epochs.leave(thread);
      if (thread == 0 && i % 16 == 0) subject.epochs.advance();
      subject.heaps[thread].collect();
    }
  });
  Model all;
  for (Model& model : models) all.merge(model);
  EXPECT_EQ(this->contents(), all);
}

TEST(HashIndex, APlaceFindsItsKeyPastOthersAndThroughGrowthAndErasure) {
  Hash hash;
  const auto insert = [&](Key key) {
    hash.index.find_or_insert(key, hash.heaps[0], [&] { return key + 2; });
  };
  std::vector<HashIndex::Place> places;
  for (Key key = 0; key < 20'000; ++key) {
    places.push_back(hash.index.prefetch(key));
    ASSERT_EQ(hash.index.find(key, places[key]), 0U);
    insert(key);
  }
  for (Key key = 0; key < places.size(); ++key) {
    ASSERT_EQ(hash.index.find(key, places[key]), key + 2);
    const HashIndex::Place place = hash.index.prefetch(key);
    ASSERT_TRUE(hash.index.erase(key, key + 2));
    ASSERT_EQ(hash.index.find(key, place), 0U);
    const IndexValue in_old_array = hash.index.find(key, places[key]);
    ASSERT_TRUE(in_old_array == 0 || in_old_array == key + 2) << "it has never had another value";
  }
}

TYPED_TEST(Index, GivesRacingInsertersOneWinner) {
  std::vector<Model> seen(kThreads);
  run_on_threads(kThreads, [&](int thread) {
    for (Key key = 0; key < 5000 * kEffort; ++key)
      seen[thread][key] = this->insert(key, thread + 2, thread);
  });
  for (const Model& model : seen) EXPECT_EQ(model, this->contents());
}

TYPED_TEST(Index, StaysSmallAsAQueue) {
  TypeParam& subject = *this->subject_;
  for (Key key = 0; key < 100'000; ++key) {
    this->insert(key, 2);
    ASSERT_TRUE(key < 500 || subject.erase(key - 500, 2, subject.heaps[0]));
  }
  if constexpr (std::is_same_v<TypeParam, Hash>) {
    EXPECT_LE(subject.index.slot_count(), 16 * HashIndex::kShards);
  } else {
    EXPECT_LE(subject.index.node_count(), 16U);
  }
}

using OrderedIndexTest = Index<Tree>;

TEST_F(OrderedIndexTest, CollectsRangesInBothDirections) {
  Random random(3);
  Model model;
  for (int i = 0; i < 10'000 * kEffort; ++i) {
    random_operation(model, random.below(6000), i / 8000 % 2 == 0, random, 0);
    const Key low = random.below(6000);
    const Key high = low + random.below(300);
    const bool up = random.chance(0.5);
    std::vector<IndexItem> out(1 + random.below(100));
    out.resize(subject_->index.collect(up ? low : high, up ? high : low,
                                       up ? Direction::kAscending : Direction::kDescending, out));
    auto first = model.lower_bound(low);
    auto end = model.upper_bound(high);
    for (const IndexItem& item : out) {
      ASSERT_NE(first, end);
      ASSERT_EQ(Model::value_type(item.key, item.value), up ? *first++ : *--end);
    }
    ASSERT_TRUE(first == end || out.size() == out.capacity());
  }
}

// Whole leaves come and go between the keys that stay.
TEST_F(OrderedIndexTest, ARangeMissesNoKeyThatStaysWhileOthersChange) {
  constexpr Key kStride = 400;
  constexpr Key kEnd = 10 * kStride;
  for (Key key = 0; key <= kEnd; key += kStride) insert(key, 2);
  run_on_threads(kThreads, [&](int thread) {
    Random random(5, Stream::kInputs, thread);
    std::vector<IndexItem> out(kEnd + 1);
    for (int round = 0; round < 100 * kEffort; ++round) {
      subject_->epochs.enter(thread);
      if (thread < 2) {
        const Key base = (random.below(5) * 2 + thread) * kStride;
        for (Key key = base + 1; key < base + kStride; ++key) insert(key, 3, thread);
        for (Key key = base + 1; key < base + kStride; ++key)
          subject_->erase(key, 3, subject_->heaps[thread]);
      }
      for (int scan = 0; thread >= 2 && scan < 20; ++scan) {
        const bool up = thread == 2;
        const auto end =
            out.begin() + static_cast<int>(subject_->index.collect(
                              up ? 0 : kEnd, up ? kEnd : 0,
                              up ? Direction::kAscending : Direction::kDescending, out));
        ASSERT_EQ(std::count_if(out.begin(), end, [](IndexItem item) { return item.value == 2; }),
                  11);
        ASSERT_EQ(std::adjacent_find(out.begin(), end,
                                     [&](IndexItem a, IndexItem b) {
                                       return up ? a.key >= b.key : a.key <= b.key;
                                     }),
                  end);
      }
      subject_->epochs.leave(thread);
      if (thread == 0) subject_->epochs.advance();
      subject_->heaps[thread].collect();
    }
  });
}

TEST_F(OrderedIndexTest, AFingerSurvivesOtherChangesToItsLeaf) {
  Random random(9);
  Model model;
  OrderedIndex::Finger finger;
  for (Key key = 0, i = 0; i < 20'000; ++i) {
    key = random.chance(0.05) ? random.below(3000) : key + random.below(3);
    ASSERT_EQ(subject_->index.find_or_insert(
                  key, subject_->heaps[0], [&] { return i + 2; }, &finger),
              model.emplace(key, i + 2).first->second);
    if (random.chance(0.3)) random_operation(model, key + random.below(40), i % 2 == 0, random, 0);
  }
  EXPECT_EQ(contents(), model);
}

// Each thread owns every fourth key. The keys wander, so leaves split and go behind the fingers.
TEST_F(OrderedIndexTest, FingersThatOutlastTransactionsChangeNoResult) {
  OrderedIndex& index = subject_->index;
  std::vector<Model> models(kThreads);
  run_on_threads(kThreads, [&](int thread) {
    Random random(11, Stream::kInputs, thread);
    Fingers fingers(subject_->epochs);
    Heap& heap = subject_->heaps[thread];
    Model& model = models[thread];
    for (int i = 0; i < 8000 * kEffort && !HasFailure(); ++i) {
      subject_->epochs.enter(thread);
      const Key key = (random.below(3) * 1000 + random.below(60)) * kThreads + thread;
      index.prefetch(key);
      if (i / 1000 % 2 == 0) {
        const IndexValue value = index.find_or_insert(
            key, heap, [&] { return i + 2; }, &fingers.of(0));
        EXPECT_EQ(value, model.emplace(key, i + 2).first->second);
      } else if (const auto found = model.lower_bound(key); found != model.end()) {
        EXPECT_TRUE(index.compare_exchange(found->first, found->second, 2, &fingers.of(0)));
        EXPECT_TRUE(index.erase(found->first, 2, heap, &fingers.of(0)));
        model.erase(found);
      }
      EXPECT_EQ(index.find(key, &fingers.of(0)), model.contains(key) ? model[key] : 0);

      std::array<IndexItem, 100> out{};
      const auto items = std::span(out).first(
          index.collect(key, key + 99, Direction::kAscending, out, &fingers.of(0)));
      EXPECT_EQ(std::count_if(items.begin(), items.end(),
                              [&](IndexItem item) { return (item.key - key) % kThreads == 0; }),
                std::distance(model.lower_bound(key), model.upper_bound(key + 99)));
      subject_->epochs.leave(thread);
      if (thread == 0 && i % 64 == 0) subject_->epochs.advance();
      heap.collect();
    }
  });
  Model all;
  for (Model& model : models) all.merge(model);
  EXPECT_EQ(contents(), all);
}

TEST_F(OrderedIndexTest, AFingerForgetsALeafBeforeItsMemoryIsReused) {
  Fingers fingers(subject_->epochs);
  for (Key key = 0; key < 200; ++key) insert(key, 2);
  ASSERT_EQ(subject_->index.find(199, &fingers.of(0)), 2U);
  for (Key key = 100; key < 200; ++key) subject_->erase(key, 2, subject_->heaps[0]);
  EXPECT_NE(fingers.of(0).find(199), nullptr);
  EXPECT_EQ(subject_->index.find(199, &fingers.of(0)), 0U);

  subject_->epochs.advance();
  EXPECT_EQ(fingers.of(0).find(199), nullptr);
}

TEST_F(OrderedIndexTest, OneFingerCanServeTwoTreesInTurn) {
  OrderedIndex other(subject_->heaps[0]);
  OrderedIndex::Finger finger;
  insert(1, 2);
  EXPECT_EQ(subject_->index.find(1, &finger), 2U);
  EXPECT_EQ(other.find(1, &finger), 0U);
  EXPECT_EQ(subject_->index.find(1, &finger), 2U);
}

TEST(HashIndexGrowth, ThreadsGoOnInsertingIntoAShardWhileOneMapsItsNextArray) {
  std::vector<Key> keys;
  for (Key line = 0; keys.size() < 60'000; ++line) {
    if (line * 0x9E3779B97F4A7C15 >> 56 != 0) continue;
    for (Key slot = 0; slot < 4; ++slot) keys.push_back(4 * line + slot);
  }
  Memory memory;
  HashIndex index(0);
  run_on_threads(kThreads, [&](int thread) {
    for (std::size_t at = thread; at < keys.size(); at += kThreads) {
      index.find_or_insert(keys[at], memory.heaps[thread], [&] { return IndexValue{at + 2}; });
    }
  });
  std::size_t in_first_shard = 0;
  index.for_each_in_shard(0, [&](IndexItem /*item*/) { ++in_first_shard; });
  EXPECT_EQ(in_first_shard, keys.size());
  for (std::size_t at = 0; at < keys.size(); ++at) ASSERT_EQ(index.find(keys[at]), at + 2);
}

TEST_F(OrderedIndexTest, AscendingRunsFillTheirLeaves) {
  for (Key offset = 0; offset < 6300; ++offset) {
    for (Key run = 0; run < 10; ++run) insert(run << 32 | offset, 2);
  }
  EXPECT_LT(subject_->index.node_count(), 1100U);
}

}  // namespace
}  // namespace tickwork::test
