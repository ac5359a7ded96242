#pragma once

#include <CLI/CLI.hpp>
#include <span>

namespace trmpc::cli {

// Like app.parse, but a flag whose value is missing never takes the next word in its place, as
// CLI11 would let it. Throws CLI::ParseError.
void ParseArguments(CLI::App& app, std::span<char* const> arguments);

}  // namespace trmpc::cli
