#include "benchmarks/key_value/inputs.h"

#include <algorithm>
#include <utility>

namespace tickwork::key_value {

std::size_t RingSize::capacity() const {
  if (operations == 0) return 0;
  return std::min(operations + longest - 1, std::min(transactions, operations) * longest) +
         kLookAhead;
}

Inputs::Inputs(std::unique_ptr<Source> source, const RingSize& size, Placement placement)
    : source_(std::move(source)), binds_late_(source_->binds_late()) {
  if (size.operations == 0) {
    draw_ahead();
    next_ = end_ = queue_.data();
    return;
  }
  ring_ = Pages(size.capacity() * sizeof(Operation), placement);
  next_ = end_ = reinterpret_cast<Operation*>(ring_.data());
  for (std::size_t drawn = 0;
       drawn < size.transactions && static_cast<std::size_t>(end_ - next_) < size.operations;
       ++drawn) {
    draw();
    end_ = std::copy(drawn_.begin(), drawn_.end(), end_);
  }
  // One by one, since a lap may be shorter than this.
  for (std::size_t at = 0; at < kLookAhead; ++at) end_[at] = next_[at];
}

void Inputs::draw() {
  const std::uint8_t type = source_->draw(drawn_);
  drawn_.back().type = type;
  drawn_.back().is_last = 1;
}

void Inputs::draw_ahead() {
  const std::size_t wanted = queue_.size() + (binds_late_ ? 1 : kLookAhead);
  while (queue_.size() < wanted) {
    draw();
    queue_.insert(queue_.end(), drawn_.begin(), drawn_.end());
  }
}

void Inputs::start_lap() {
  if (ring_.data() != nullptr) {
    next_ = reinterpret_cast<Operation*>(ring_.data());
    return;
  }
  queue_.erase(queue_.begin(), queue_.begin() + (end_ - queue_.data()));
  const std::size_t lap = queue_.size();
  draw_ahead();
  next_ = queue_.data();
  end_ = next_ + lap;
}

}  // namespace tickwork::key_value
