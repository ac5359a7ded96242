#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace trmpc::server {

enum class LogLevel { kDebug, kInfo, kWarning, kError, kOff };
using LogFields = std::initializer_list<std::pair<std::string_view, std::string_view>>;

// Sends the process's log, with that of protobuf, to stderr. Until then nothing is logged.
// Call it once, before any server starts.
void StartLogging(LogLevel least);

// Writes one JSON object on one line. It never waits: if stderr does not keep up, lines are lost.
void Log(LogLevel level, std::string_view event, LogFields fields = {});

// The members that Log writes after the time and level. Values may hold any bytes.
std::string FormatLogFields(std::string_view event, LogFields fields);

}  // namespace trmpc::server
