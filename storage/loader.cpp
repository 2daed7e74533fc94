#include "storage/loader.h"

#include <cstring>
#include <stdexcept>

namespace tickwork {
namespace {

std::byte* make_present(const TableBase& table, Entry* entry) {
  const EntryLayout& layout = table.layout();
  layout.set_exists(layout.stored_row(entry), true);
  if (table.is_ordered()) table.link_stored_guard(entry);
  return layout.stored_row(entry);
}

}  // namespace

Entry* Loader::acquire(TableBase& table, Key key) {
  table.check_owner(owner_);
  return table.acquire(key, heap_, table.finger_in(fingers_)).entry;
}

std::byte* Loader::insert_row(TableBase& table, Key key) {
  const EntryLayout& layout = table.layout();
  Entry* entry = acquire(table, key);
  if (layout.exists(layout.stored_row(entry))) {
    throw std::invalid_argument("key " + table.describe_key(key) + " is loaded twice into table " +
                                table.name());
  }
  std::memset(layout.stored_row(entry), 0, layout.value_bytes);
  return make_present(table, entry);
}

std::byte* Loader::put_row(TableBase& table, Key key) {
  return make_present(table, acquire(table, key));
}

std::byte* Loader::find_row(TableBase& table, Key key) {
  return const_cast<std::byte*>(table.stored_row(key));
}

void Loader::clear_row(TableBase& table, Key key) {
  if (std::byte* row = find_row(table, key)) table.layout().set_exists(row, false);
}

void Loader::remove_if_empty(TableBase& table, Key key) {
  table.check_owner(owner_);
  const EntryLayout& layout = table.layout();
  Entry* entry = table.stored_entry(key);
  if (entry == nullptr || layout.exists(layout.stored_row(entry))) return;
  if (table.is_ordered() && layout.stored_guard(entry).fence) return;
  if (table.claim(key, entry)) table.remove(key, entry, heap_);
}

void Loader::add_fence(TableBase& table, Key key) {
  if (!table.is_ordered()) {
    throw std::invalid_argument("table " + table.name() + " is not ordered, so it has no fences");
  }
  table.link_stored_guard(acquire(table, key)).fence = true;
}

}  // namespace tickwork
