#include "server/telemetry/log.h"

#include <google/protobuf/stubs/logging.h>
#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <atomic>

#include "core/base/spelling.h"

namespace trmpc::server {
namespace {

constexpr size_t kQueuedLogLines = 1024;
constexpr size_t kLongestLogValue = 1000;
constexpr spdlog::level::level_enum kSpdlogLevels[] = {spdlog::level::debug, spdlog::level::info,
                                                       spdlog::level::warn, spdlog::level::err};

std::atomic<LogLevel> least_logged = LogLevel::kOff;

// Its destructor writes the lines that still wait.
struct LogWriter {
  LogWriter() {
    logger->set_level(spdlog::level::debug);
    logger->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%fZ","level":"%l",%v})",
                        spdlog::pattern_time_type::utc);
  }
  ~LogWriter() { least_logged = LogLevel::kOff; }

  std::shared_ptr<spdlog::details::thread_pool> thread =
      std::make_shared<spdlog::details::thread_pool>(kQueuedLogLines, 1);
  std::shared_ptr<spdlog::logger> logger = std::make_shared<spdlog::async_logger>(
      "trmpc", std::make_shared<spdlog::sinks::stderr_sink_mt>(), thread,
      spdlog::async_overflow_policy::overrun_oldest);
};

spdlog::logger& Logger() {
  static const LogWriter writer;
  return *writer.logger;
}

std::string JsonString(std::string_view text) {
  std::string json = "\"";
  for (const char letter : Printable(text.substr(0, kLongestLogValue))) {
    if (static_cast<unsigned char>(letter) < ' ') {
      json += fmt::format("\\u{:04x}", int{letter});
      continue;
    }
    if (letter == '"' || letter == '\\') json += '\\';
    json += letter;
  }
  return json + '"';
}

}  // namespace

void StartLogging(LogLevel least) {
  if (least != LogLevel::kOff) Logger();
  least_logged = least;
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel level, const char*, int, const std::string& message) {
        const bool fatal = level == google::protobuf::LOGLEVEL_FATAL;
        Log(fatal ? LogLevel::kError : LogLevel::kDebug, "protobuf", {{"message", message}});
      });
}

void Log(LogLevel level, std::string_view event, LogFields fields) {
  if (level < least_logged) return;
  Logger().log(kSpdlogLevels[static_cast<int>(level)], "{}", FormatLogFields(event, fields));
}

std::string FormatLogFields(std::string_view event, LogFields fields) {
  std::string json = "\"event\":" + JsonString(event);
  for (const auto& [name, value] : fields)
    json += fmt::format(",\"{}\":{}", name, JsonString(value));
  return json;
}

}  // namespace trmpc::server
