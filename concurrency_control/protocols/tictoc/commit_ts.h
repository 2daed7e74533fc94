#pragma once

#include <algorithm>

#include "concurrency_control/options.h"
#include "concurrency_control/protocols/tictoc/ts_word.h"

namespace tickwork::tictoc {

// Step 2 of algorithm 2, with the two timestamps of section 5.4.
class CommitTs {
 public:
  // A version that it replaces is part of the snapshot too, even if the write is blind.
  void add(TsWord version, bool overwritten) {
    rts_ = std::max(rts_, version.wts());
    after_readers_ = std::max(after_readers_, (version.rts() + 1) * overwritten);
  }
  void read(TsWord version) { add(version, false); }
  void overwrite(TsWord version) { add(version, true); }

  // The paper's commit_ts, and its commit_wts under snapshot isolation.
  [[nodiscard]] Timestamp for_writes() const { return std::max(rts_, after_readers_); }

  // Until when a version that was read has to be valid. One that the transaction overwrites must
  // last until that write at every level, so that no update is lost.
  [[nodiscard]] Timestamp for_read(Isolation level, bool overwritten) const {
    if (level == Isolation::kSerializable || overwritten) return for_writes();
    return level == Isolation::kSnapshot ? rts_ : 0;
  }

  friend bool operator==(CommitTs, CommitTs) = default;

 private:
  Timestamp rts_ = 0;  // commit_rts
  Timestamp after_readers_ = 0;
};

}  // namespace tickwork::tictoc
