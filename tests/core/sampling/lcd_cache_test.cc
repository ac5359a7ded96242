#include "core/sampling/lcd_cache.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <thread>
#include <vector>

#include "tests/core/sampling/simd_targets.h"
#include "tests/support/status.h"

namespace trmpc {
namespace {

namespace fs = std::filesystem;

std::vector<double> CoordinatesFrom(const std::string& directory, int count = 12) {
  const auto set = testing::Must(LcdCache(directory).Get(count, 3));
  std::vector<double> coordinates(count * 3);
  for (int i = 0; i < count * 3; ++i) coordinates[i] = set->at(i / 3, i % 3);
  return coordinates;
}

std::string BytesOf(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

class LcdCacheTest : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(directory_.data()), nullptr); }
  void TearDown() override { fs::remove_all(directory_); }
  const std::string& directory() const { return directory_; }
  std::vector<fs::path> Files() const { return {fs::directory_iterator(directory_), {}}; }

 private:
  std::string directory_ = ::testing::TempDir() + "lcd_cache_XXXXXX";
};

TEST_F(LcdCacheTest, ReadsBackTheBitsOfAFreshFit) {
  const auto inode = [&] {
    struct stat status{};
    EXPECT_EQ(stat(Files().at(0).c_str(), &status), 0);
    return status.st_ino;
  };
  EXPECT_EQ(CoordinatesFrom(directory()), CoordinatesFrom(""));
  const auto written = inode();
  EXPECT_EQ(CoordinatesFrom(directory()), CoordinatesFrom(""));
  EXPECT_EQ(inode(), written);  // A second fit would have replaced the file.
  EXPECT_EQ(Files().size(), 1);
}

TEST_F(LcdCacheTest, KeepsOtherCpusApart) {
  testing::ForEachSimdTarget([&] { EXPECT_EQ(CoordinatesFrom(directory()), CoordinatesFrom("")); });
  EXPECT_EQ(Files().size(), hwy::SupportedAndGeneratedTargets().size());
}

TEST_F(LcdCacheTest, RepairsDamage) {
  const std::vector<double> expected = CoordinatesFrom(directory());
  const fs::path path = Files().at(0);
  const std::string sound = BytesOf(path);
  std::vector<std::string> damaged = {"", sound.substr(0, 40), sound + "x",
                                      std::string(sound.size(), 'x')};
  for (const int place : {0, 8, 12, 16, 20, 24, 32, 319})
    damaged.emplace_back(sound).at(place) ^= 1;
  for (const std::string& bytes : damaged) {
    std::ofstream(path, std::ios::binary) << bytes;
    EXPECT_EQ(CoordinatesFrom(directory()), expected);
    EXPECT_EQ(BytesOf(path), sound);
  }
}

TEST_F(LcdCacheTest, WorksWhereItCannotWrite) {
  const std::vector<double> expected = CoordinatesFrom(directory());
  const fs::path path = Files().at(0);
  EXPECT_EQ(CoordinatesFrom(path / "below_a_file"), expected);
  fs::remove(path);
  fs::create_directory(path);
  EXPECT_EQ(CoordinatesFrom(directory()), expected);
  EXPECT_EQ(Files().size(), 1);
}

TEST_F(LcdCacheTest, StaysWithinItsBoundsAndSparesOtherFiles) {
  std::ofstream(directory() + "/notes.txt") << std::string(100000, 'x');
  LcdCache cache(directory(), 2 * LcdSet::MemoryBytes(20, 3), int64_t{3} * 4096);
  for (int count = 10; count <= 20; ++count) testing::Must(cache.Get(count, 3));
  EXPECT_EQ(cache.counters().entries, 2);
  EXPECT_EQ(Files().size(), 4);
  EXPECT_TRUE(fs::exists(directory() + "/notes.txt"));
}

TEST_F(LcdCacheTest, ThreadsShareOneFit) {
  LcdCache cache(directory());
  std::vector<std::shared_ptr<const LcdSet>> sets(4);
  std::vector<std::jthread> threads;
  for (auto& set : sets) threads.emplace_back([&] { set = testing::Must(cache.Get(60, 8)); });
  threads.clear();
  EXPECT_THAT(sets, ::testing::Each(sets[0]));
  EXPECT_EQ(cache.counters().misses, 1);
  EXPECT_EQ(cache.counters().hits, 3);
}

}  // namespace
}  // namespace trmpc
