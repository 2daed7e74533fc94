#include "system/flags.h"

#include <fmt/format.h>

#include <algorithm>

#include "system/errors.h"
#include "system/number_text.h"

namespace tickwork {
namespace {

[[noreturn]] void refuse(const char* name, std::string_view text, const std::string& wanted) {
  throw UsageError(fmt::format("--{} must be {}, not {}", name, wanted, in_quotes(text)));
}

double number_within(const char* name, std::string_view text, double min, double max,
                     const char* otherwise) {
  const std::optional<double> parsed = parse_number(text);
  if (!parsed || *parsed < min || *parsed > max) {
    refuse(name, text, fmt::format("a number from {} to {}{}", min, max, otherwise));
  }
  return *parsed;
}

template <class Number>
FlagValue if_within(Number value, Number min, Number max) {
  return value >= min && value <= max ? FlagValue(value) : FlagValue();
}

}  // namespace

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 200;
  std::string quoted = "'";
  for (const char letter : text.substr(0, kLongest)) {
    const auto code = static_cast<unsigned char>(letter);
    quoted += code < 0x20 || code == 0x7F ? fmt::format("\\x{:02x}", code) : std::string(1, letter);
  }
  return quoted + (text.size() > kLongest ? "...'" : "'");
}

Flag& FlagSet::add(FlagName name, Flag::Kind kind, std::string placeholder, const char* help) {
  Flag& flag = flags_.emplace_back();
  flag.name = name.name;
  flag.letter = name.letter;
  flag.kind = kind;
  flag.placeholder = std::move(placeholder);
  flag.help = help;
  return flag;
}

void FlagSet::add_switch(FlagName name, bool& value, const char* help) {
  Flag& flag = add(name, Flag::Kind::kSwitch, "", help);
  flag.get = [&value] { return FlagValue(value); };
  flag.set = [&value, name](std::string_view text) {
    if (text != "true" && text != "false") refuse(name.name, text, "given alone, true or false");
    value = text == "true";
  };
}

void FlagSet::add_toggle(FlagName name, bool& value, const char* help) {
  add_choice_accessors(
      name, {"on", "off"}, help, [&value] { return value ? 0 : 1; },
      [&value](std::uint64_t index) { value = index == 0; });
}

void FlagSet::add_number(FlagName name, double& value, double min, double max, const char* help) {
  Flag& flag = add(name, Flag::Kind::kNumber, "X", help);
  flag.min = min;
  flag.max = max;
  flag.get = [&value, min, max] { return if_within(value, min, max); };
  flag.set = [&value, name, min, max](std::string_view text) {
    value = number_within(name.name, text, min, max, "");
  };
}

void FlagSet::add_number_or_auto(FlagName name, double& value, bool& is_auto, double min,
                                 double max, const char* help) {
  add_number(name, value, min, max, help);
  Flag& flag = flags_.back();
  flag.placeholder = "X|auto";
  flag.choices = {"auto"};
  flag.get = [&is_auto, number = flag.get] { return is_auto ? std::string("auto") : number(); };
  flag.set = [&value, &is_auto, name, min, max](std::string_view text) {
    value = text == "auto" ? min : number_within(name.name, text, min, max, ", or auto");
    is_auto = text == "auto";
  };
}

void FlagSet::only_with(const char* needs, std::function<bool()> has_effect) {
  flags_.back().needs = needs;
  flags_.back().has_effect = std::move(has_effect);
}

void FlagSet::let_yield(std::initializer_list<std::string_view> names) {
  for (Flag& flag : flags_) flag.yields |= std::ranges::count(names, flag.name) != 0;
}

void FlagSet::let_all_yield() {
  for (Flag& flag : flags_) flag.yields = true;
}

void FlagSet::add_text(FlagName name, std::string& value, const char* placeholder,
                       const char* help) {
  Flag& flag = add(name, Flag::Kind::kText, placeholder, help);
  flag.get = [&value] { return value.empty() ? FlagValue() : FlagValue(value); };
  flag.set = [&value, name](std::string_view text) {
    if (text.empty()) throw UsageError(fmt::format("--{} must not be empty", name.name));
    value = text;
  };
}

void FlagSet::add_integer_accessors(FlagName name, std::uint64_t min, std::uint64_t max,
                                    const char* help, Getter get, Setter set) {
  Flag& flag = add(name, Flag::Kind::kInteger, "N", help);
  flag.min = min;
  flag.max = max;
  flag.get = [get = std::move(get), min, max] { return if_within(get(), min, max); };
  flag.set = [set = std::move(set), name, min, max](std::string_view text) {
    const std::optional<std::uint64_t> parsed = parse_whole_number(text);
    if (!parsed || *parsed < min || *parsed > max) {
      refuse(name.name, text, fmt::format("a whole number from {} to {}", min, max));
    }
    set(*parsed);
  };
}

void FlagSet::add_choice_accessors(FlagName name, std::vector<std::string> choices,
                                   const char* help, Getter get, Setter set) {
  Flag& flag = add(name, Flag::Kind::kChoice, fmt::format("{}", fmt::join(choices, "|")), help);
  flag.choices = choices;
  flag.get = [get = std::move(get), choices] { return FlagValue(choices.at(get())); };
  flag.set = [set = std::move(set), choices = std::move(choices), name](std::string_view text) {
    const auto found = std::find(choices.begin(), choices.end(), text);
    if (found == choices.end()) {
      refuse(name.name, text, fmt::format("one of {}", fmt::join(choices, ", ")));
    }
    set(found - choices.begin());
  };
}

const Flag* FlagSet::find(std::string_view name) const {
  const auto found = std::find_if(flags_.begin(), flags_.end(),
                                  [&](const Flag& flag) { return flag.name == name; });
  return found == flags_.end() ? nullptr : &*found;
}

}  // namespace tickwork
