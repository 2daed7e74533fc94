#include "benchmarks/driver/command_line.h"

#include <algorithm>
#include <cctype>
#include <optional>

#include "benchmarks/driver/foreign_flags.h"
#include "system/errors.h"

namespace tickwork {
namespace {

bool starts_with_letter(std::string_view text) {
  return !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) != 0;
}

bool takes_number(const Flag& flag) {
  return flag.kind == Flag::Kind::kInteger || flag.kind == Flag::Kind::kNumber;
}

// A whole word is tried first, so that -threads is not -t, nor -rratio=50 -r.
class Splitter {
 public:
  Splitter(const std::vector<std::string>& arguments, const std::vector<const FlagSet*>& sets,
           const std::string& program)
      : arguments_(arguments), sets_(sets), program_(program), foreign_(sets, given_) {}

  std::vector<GivenFlag> split() {
    while (next_ < arguments_.size()) {
      const std::string& argument = arguments_[next_++];
      if (argument == "--" && next_ == arguments_.size()) break;
      if (argument.size() < 2 || argument[0] != '-' || argument == "--") {
        throw UsageError("unexpected argument " + in_quotes(argument) + "; see " + program_ +
                         " --help");
      }
      if (!take_word(argument) && !take_letters(argument.substr(1))) refuse_unknown(argument);
    }
    foreign_.finish();
    return given_;
  }

 private:
  // --name or -name, with or without =VALUE.
  bool take_word(const std::string& argument) {
    const std::size_t start = argument[1] == '-' ? 2 : 1;
    const std::size_t equals = argument.find('=');
    const std::string name = argument.substr(start, equals - start);
    std::optional<std::string> joined;
    if (equals != std::string::npos) joined = argument.substr(equals + 1);

    if (find_flag(sets_, name) == nullptr) {
      return foreign_.take_word(name, joined, [this] { return take_value(); });
    }
    if (!joined && is_switch(name)) joined = "true";
    given_.push_back({name, joined ? *joined : take_value()});
    return true;
  }

  // Where only some of the flags of that name are switches, the next word tells.
  [[nodiscard]] bool is_switch(const std::string& name) const {
    bool some_are = false;
    bool some_are_not = false;
    for (const FlagSet* set : sets_) {
      const Flag* flag = set->find(name);
      if (flag != nullptr) (flag->kind == Flag::Kind::kSwitch ? some_are : some_are_not) = true;
    }
    const bool has_value = next_ < arguments_.size() && !arguments_[next_].starts_with('-');
    return some_are && !(some_are_not && has_value);
  }

  // A short flag, with its value joined or apart. A switch can have more of them after it.
  bool take_letters(const std::string& text) {
    const Flag* flag = find_letter(text[0]);
    const std::string joined = text.substr(1);
    // A number is no KEY=VALUE, so -p4 is DBx1000's.
    const bool may_be_foreign = flag == nullptr || (flag->name == "property" && !joined.empty());
    if (may_be_foreign && foreign_.take_letters(text, [this] { return take_value(); })) return true;
    if (flag == nullptr || (takes_number(*flag) && starts_with_letter(joined))) return false;

    if (flag->kind == Flag::Kind::kSwitch) {
      given_.push_back({flag->name, "true"});
      return joined.empty() || take_letters(joined);
    }
    if (joined.empty()) refuse_switch_of_ycsb(*flag);
    given_.push_back({flag->name, joined.empty() ? take_value() : joined});
    return true;
  }

  // YCSB's -s and -t take no value.
  void refuse_switch_of_ycsb(const Flag& flag) const {
    const bool has_value =
        next_ < arguments_.size() &&
        !(arguments_[next_].starts_with('-') && starts_with_letter(arguments_[next_].substr(1)));
    if (has_value || (flag.letter != 's' && flag.letter != 't')) return;
    throw UsageError(in_quotes(arguments_[next_ - 1]) + " needs a value: it is --" + flag.name +
                     " here, and YCSB's switch of that name is not needed");
  }

  std::string take_value() {
    if (next_ == arguments_.size() || arguments_[next_].starts_with("--")) {
      throw UsageError(in_quotes(arguments_[next_ - 1]) + " needs a value");
    }
    return arguments_[next_++];
  }

  [[nodiscard]] const Flag* find_letter(char letter) const {
    for (const FlagSet* set : sets_) {
      for (const Flag& flag : set->flags()) {
        if (flag.letter == letter) return &flag;
      }
    }
    return nullptr;
  }

  [[noreturn]] void refuse_unknown(const std::string& argument) const {
    const std::string written = argument.substr(0, argument.find('='));
    std::string ours = written.substr(std::min(written.find_first_not_of('-'), written.size()));
    std::replace(ours.begin(), ours.end(), '_', '-');
    throw UsageError(program_ + " has no flag " + in_quotes(written) +
                     (find_flag(sets_, ours) != nullptr ? "; give --" + ours : "; see --help"));
  }

  const std::vector<std::string>& arguments_;
  const std::vector<const FlagSet*>& sets_;
  const std::string& program_;
  std::size_t next_ = 0;
  std::vector<GivenFlag> given_;
  ForeignFlags foreign_;
};

}  // namespace

std::vector<GivenFlag> split_command_line(const std::vector<std::string>& arguments,
                                          const std::vector<const FlagSet*>& sets,
                                          const std::string& program) {
  return Splitter(arguments, sets, program).split();
}

}  // namespace tickwork
