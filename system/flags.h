// Run-time settings, declared next to the variables that hold them. Protocols, workloads and the
// driver all declare theirs this way; parsing, --help, --describe and the result's `config` follow.
#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace tickwork {

// std::monostate: not set.
using FlagValue = std::variant<std::monostate, bool, std::uint64_t, double, std::string>;

struct Flag {
  enum class Kind { kSwitch, kInteger, kNumber, kChoice, kText };

  std::string name;  // without dashes
  char letter = 0;   // the short form, if any
  Kind kind = Kind::kText;
  std::string placeholder;  // for --help, such as "N" or "on|off"
  std::string help;         // says the unit
  std::vector<std::string> choices;
  FlagValue min;
  FlagValue max;
  // Throws UsageError, naming the flag, unless the whole text is an allowed value.
  std::function<void(std::string_view)> set;
  std::function<FlagValue()> get;
  // Set if the flag has an effect only with certain other settings, which `needs` names.
  std::function<bool()> has_effect;
  std::string needs;
  // Whether a protocol's or a workload's flag of the same name takes its place.
  bool yields = false;
};

// A flag's name, with its short form if it has one.
struct FlagName {
  FlagName(const char* long_name, char short_name = 0) : name(long_name), letter(short_name) {}
  const char* name;
  char letter;
};

// The variables must outlive the set. Their values at declaration are the defaults. A number whose
// value is outside [min, max] counts as not set.
class FlagSet {
 public:
  // Takes no value: `--verify`.
  void add_switch(FlagName name, bool& value, const char* help);
  // `--name on|off`.
  void add_toggle(FlagName name, bool& value, const char* help);
  void add_number(FlagName name, double& value, double min, double max, const char* help);
  // The same, or `auto`, which sets `is_auto` in its place.
  void add_number_or_auto(FlagName name, double& value, bool& is_auto, double min, double max,
                          const char* help);
  void add_text(FlagName name, std::string& value, const char* placeholder, const char* help);

  template <class Integer>
  void add_integer(FlagName name, Integer& value, std::uint64_t min, std::uint64_t max,
                   const char* help) {
    add_integer_accessors(
        name, min, max, help, [&value] { return static_cast<std::uint64_t>(value); },
        [&value](std::uint64_t parsed) { value = static_cast<Integer>(parsed); });
  }

  // choices[i] names the enumerator whose value is i.
  template <class Enum>  // NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved.
  void add_choice(FlagName name, Enum& value, std::vector<std::string> choices, const char* help) {
    add_choice_accessors(
        name, std::move(choices), help, [&value] { return static_cast<std::uint64_t>(value); },
        [&value](std::uint64_t index) { value = static_cast<Enum>(index); });
  }

  // Says that the flag added last does nothing unless `has_effect`, which `needs` puts in words.
  // Giving it otherwise earns a warning.
  void only_with(const char* needs, std::function<bool()> has_effect);
  // For flags that were added after a release, since a user's code may have had their names first.
  void let_yield(std::initializer_list<std::string_view> names);
  void let_all_yield();

  [[nodiscard]] const std::vector<Flag>& flags() const { return flags_; }
  // Null if there is none.
  [[nodiscard]] const Flag* find(std::string_view name) const;

 private:
  using Getter = std::function<std::uint64_t()>;
  using Setter = std::function<void(std::uint64_t)>;

  Flag& add(FlagName name, Flag::Kind kind, std::string placeholder, const char* help);
  void add_integer_accessors(FlagName name, std::uint64_t min, std::uint64_t max, const char* help,
                             Getter get, Setter set);
  void add_choice_accessors(FlagName name, std::vector<std::string> choices, const char* help,
                            Getter get, Setter set);

  std::vector<Flag> flags_;
};

// The text in single quotes, cut short and with control characters escaped, for one-line messages.
std::string in_quotes(std::string_view text);

}  // namespace tickwork
