#pragma once

#include <array>
#include <cstdio>

// What the three examples control: a cart of unit mass that must come to rest at a goal.
inline constexpr double kDt = 0.05;
inline constexpr int kTicks = 120;
inline constexpr char kCartProblem[] = R"(
dt 0.05
horizon 30
state x, v
control force in [-1, 1]
param goal = 0
der x = v
der v = force
cost error = (x - goal)^2 + 0.1 * v^2 + 0.01 * force^2
)";

struct Cart {
  std::array<double, 2> state = {0, 0};  // x, v

  void Push(double force) {
    state[0] += kDt * (state[1] + 0.5 * kDt * force);
    state[1] += kDt * force;
  }

  void Print() const { std::printf("x = %.3f, v = %.3f\n", state[0], state[1]); }
};

// Prints the error of an absl::StatusOr, if it has one.
bool Failed(const auto& result) {
  if (!result.ok()) std::fprintf(stderr, "%s\n", result.status().ToString().c_str());
  return !result.ok();
}
