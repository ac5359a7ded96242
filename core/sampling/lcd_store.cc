#include "core/sampling/lcd_store.h"

#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <tuple>

#include "core/sampling/lcd_fit.h"

namespace trmpc {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPrefix = "trmpc-lcd-";
constexpr int64_t kDiskBlock = 4096;  // The least that a file takes.

struct Header {
  uint64_t magic = 0x44434c43504d5254;  // "TRMPCLCD" in little-endian order.
  uint32_t version = 1;
  uint32_t checksum = 0;
  int32_t count = 0;
  int32_t dimension = 0;
  uint64_t fingerprint = 0;

  bool operator==(const Header&) const = default;
};

Header Sealed(Header header, const std::vector<double>& points) {
  header.checksum =
      crc32_z(0, reinterpret_cast<const Bytef*>(points.data()), points.size() * sizeof(double));
  return header;
}

// Empty unless the file is sound. Sizes come from `wanted`, never from the file.
std::vector<double> Read(const fs::path& path, const Header& wanted) {
  std::vector<double> points(static_cast<size_t>(wanted.count) * wanted.dimension);
  const size_t bytes = points.size() * sizeof(double);
  std::error_code error;
  // This also turns away what is not a regular file, such as a pipe that would block.
  if (fs::file_size(path, error) != sizeof(Header) + bytes) return {};
  Header header;
  std::ifstream file(path, std::ios::binary);
  file.read(reinterpret_cast<char*>(&header), sizeof(header));
  file.read(reinterpret_cast<char*>(points.data()), bytes);
  if (!file || header != Sealed(wanted, points)) return {};
  fs::last_write_time(path, fs::file_time_type::clock::now(), error);
  return points;
}

// Needs no fsync: a file torn by a power cut fails its checksum.
void Write(const fs::path& path, const Header& header, const std::vector<double>& points) {
  std::error_code error;
  fs::create_directories(path.parent_path(), error);
  std::string draft = path.string() + ".XXXXXX";
  const int file = mkstemp(draft.data());
  if (file < 0) return;
  const size_t bytes = points.size() * sizeof(double);
  const bool written = write(file, &header, sizeof(header)) == sizeof(header) &&
                       write(file, points.data(), bytes) == bytes;
  if (close(file) != 0 || !written || rename(draft.c_str(), path.c_str()) != 0) {
    unlink(draft.c_str());
  }
}

// Drafts that a crash left behind have the prefix too, and so age out.
void Trim(const fs::path& directory, int64_t max_bytes) {
  std::vector<std::tuple<fs::file_time_type, int64_t, std::string>> files;
  std::error_code error;
  for (fs::directory_iterator entry(directory, error), end; !error && entry != end;
       entry.increment(error)) {
    if (!entry->path().filename().string().starts_with(kPrefix)) continue;
    std::error_code gone;
    const int64_t bytes = entry->file_size(gone);
    if (gone) continue;
    files.emplace_back(entry->last_write_time(gone), std::max(bytes, kDiskBlock), entry->path());
  }
  std::sort(files.begin(), files.end(), std::greater());
  int64_t total = 0;
  for (const auto& [time, bytes, path] : files) {
    total += bytes;
    if (total > max_bytes) unlink(path.c_str());
  }
}

}  // namespace

std::vector<double> LoadOrFitLcd(const std::string& directory, int64_t max_bytes, int count,
                                 int dimension) {
  if (directory.empty() || LcdHasClosedForm(count, dimension)) return FitLcd(count, dimension);
  const Header header{.count = count, .dimension = dimension, .fingerprint = LcdFitFingerprint()};
  const fs::path path = fs::path(directory) / fmt::format("{}{}x{}-{:016x}.bin", kPrefix, count,
                                                          dimension, header.fingerprint);
  std::vector<double> points = Read(path, header);
  if (points.empty()) {
    points = FitLcd(count, dimension);
    Write(path, Sealed(header, points), points);
    Trim(directory, max_bytes);
  }
  return points;
}

}  // namespace trmpc
