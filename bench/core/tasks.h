#pragma once

#include <benchmark/benchmark.h>

#include <cmath>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "trmpc/engine.h"

// The two tasks that every contender computes. bench/peers/tasks.py states them again.
namespace trmpc::bench {

template <typename T>
T Checked(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

// "native", or what --cpu chose for kernels and Highway alike.
inline std::string cpu = "native";

inline std::unique_ptr<Engine> ColdEngine() {
  return Checked(Engine::Create({.cpu = cpu, .cache_directory = ""}));
}

inline ProblemSource ReadProblem(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(TRMPC_SOURCE_DIR "/" + path).rdbuf();
  return {path, text.str()};
}

struct Task {
  ProblemSource source;
  std::vector<double> state;
  Values values;
  int samples = 0;  // In one batch of rollouts
  int batches = 0;  // In one step
};

inline Task CartPole() { return {ReadProblem("problems/cartpole.mpc"), {0, 0, 3, 0}, {}, 103, 3}; }

inline Task Rover() {
  Grid grid{0, 0, 0.05, 200, 200};
  for (int row = 0; row < grid.rows; ++row) {
    for (int column = 0; column < grid.columns; ++column) {
      grid.cells.push_back(
          static_cast<float>(127 + 127 * std::sin(0.11 * column) * std::cos(0.07 * row)));
    }
  }
  return {ReadProblem("bench/core/rover.mpc"), {5, 5, 0.3}, {.maps = {{"costmap", grid}}}, 2048, 1};
}

// The plans on which contenders compare costs; `row` is control * horizon + step.
inline double TestControl(int row, int sample) {
  return std::sin(0.37 * sample + 0.013 * row * (1 + sample % 7));
}

}  // namespace trmpc::bench
