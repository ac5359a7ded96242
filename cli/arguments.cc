#include "cli/arguments.h"

#include <map>
#include <string>
#include <vector>

namespace trmpc::cli {
namespace {

// For any other, an empty value is more likely a shell variable that is not set. With --token-file
// or --insecure, to pass over it would leave a server open.
constexpr std::string_view kMayBeEmpty = "--cache-dir";

// Whether each flag of each command takes a value.
void CollectFlags(const CLI::App& app, std::map<std::string, bool>& takes_value) {
  for (const CLI::Option* option : app.get_options()) {
    for (const std::string& name : option->get_lnames()) {
      takes_value["--" + name] = option->get_items_expected_max() > 0;
    }
  }
  for (const CLI::App* part : app.get_subcommands({})) CollectFlags(*part, takes_value);
}

std::string FlagIn(const std::string& word) { return word.substr(0, word.find('=')); }

}  // namespace

void ParseArguments(CLI::App& app, std::span<char* const> arguments) {
  std::map<std::string, bool> takes_value;
  CollectFlags(app, takes_value);
  std::vector<std::string> words(arguments.begin(), arguments.end());
  for (auto word = words.begin(); word != words.end() && *word != "--"; ++word) {
    const std::string flag = FlagIn(*word);
    if (!takes_value.contains(flag)) continue;
    if (*word == flag + "=") {
      if (flag != kMayBeEmpty) throw CLI::ArgumentMismatch(flag + ": nothing follows its =");
      *word = flag;
      word = words.emplace(word + 1);
    } else if (*word == flag && takes_value[flag] && word + 1 != words.end() &&
               takes_value.contains(FlagIn(word[1]))) {
      throw CLI::ArgumentMismatch(flag + ": needs a value, but " + FlagIn(word[1]) + " follows");
    }
  }
  app.parse(std::vector(words.rbegin(), words.rend()));
}

}  // namespace trmpc::cli
