#include <benchmark/benchmark.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

#include "core/sampling/lcd_cache.h"
#include "core/sampling/lcd_distance.h"
#include "core/sampling/sampler.h"
#include "core/sampling/time_correlation.h"
#include "core/search/dual.h"

namespace trmpc {
namespace {

// Arguments: samples, controls, horizon.
void Sample(benchmark::State& state, const char* name, bool draw) {
  static LcdCache cache("");
  const SamplerShape shape(state.range(0), state.range(1), state.range(2));
  const auto sampler =
      MakeSampler(name, shape, std::make_shared<TimeCorrelation>(shape.horizon, 1), cache).value();
  constexpr int kStride = 136;  // A power of two would put all rows in a few cache sets.
  AlignedVector<double> noise(static_cast<size_t>(kStride) * shape.dimension());
  std::vector<double> norms(kStride);
  uint64_t key = 0;
  for (auto _ : state) {
    sampler->Reseed(++key);
    for (int first = 0; draw && first < shape.samples; first += 128) {
      sampler->Draw(first, std::min(128, shape.samples - first), noise.data(), kStride,
                    norms.data());
    }
  }
}

void Shapes(benchmark::internal::Benchmark* benchmark) {
  benchmark->Args({100, 1, 30})->Args({2048, 2, 56})->Unit(benchmark::kMicrosecond);
}
BENCHMARK_CAPTURE(Sample, lcd_reseed, "lcd", false)->Apply(Shapes);
BENCHMARK_CAPTURE(Sample, lcd, "lcd", true)->Apply(Shapes);
BENCHMARK_CAPTURE(Sample, random, "random", true)->Apply(Shapes);
BENCHMARK_CAPTURE(Sample, sobol, "sobol", true)->Apply(Shapes);
BENCHMARK_CAPTURE(Sample, halton, "halton", true)->Apply(Shapes);

// Arguments: samples, dimension. Also gives the distance, where that is affordable.
void ColdLcd(benchmark::State& state) {
  std::shared_ptr<const LcdSet> set;
  for (auto _ : state) set = LcdCache("").Get(state.range(0), state.range(1)).value();
  if (set->count() > 8192) return;
  std::vector<double> points(static_cast<size_t>(set->count()) * set->rank()), gradient(points);
  for (size_t i = 0; i < points.size(); ++i) points[i] = set->at(i / set->rank(), i % set->rank());
  state.counters["distance"] = LcdDistance(state.range(1)).Evaluate(points, set->rank(), gradient);
}

void ColdSizes(benchmark::internal::Benchmark* benchmark) {
  for (const auto& [count, dimension] : {std::pair(25, 2),
                                         {20, 30},
                                         {40, 30},
                                         {100, 30},
                                         {300, 30},
                                         {1024, 30},
                                         {2048, 30},
                                         {4096, 30},
                                         {1024, 112},
                                         {2048, 112},
                                         {4095, 112},
                                         {8192, 112},
                                         {2048, 512},
                                         {1 << 20, 1},
                                         {1 << 20, 2},
                                         {1 << 20, 128},
                                         {1 << 15, 4096}}) {
    benchmark->Args({count, dimension});
  }
}
BENCHMARK(ColdLcd)->Apply(ColdSizes)->Iterations(1)->Unit(benchmark::kMillisecond);

// The entropy bound lies `fraction` of the way from the entropy without it to the greatest one.
// Problems take turns, so that the branch predictor cannot learn one.
void Dual(benchmark::State& state, double fraction) {
  struct Problem {
    std::vector<double> costs, log_densities;
    TrustRegion region;
  };
  const int size = state.range(0);
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  DualSolver solver(size);
  std::vector<double> weights(size);
  std::vector<Problem> problems(64);
  for (Problem& problem : problems) {
    for (int i = 0; i < size; ++i) {
      problem.costs.push_back(std::exp(normal(random)));
      problem.log_densities.push_back(2 * normal(random));
    }
    const auto entropy = [&](double bound) {
      return solver.Solve(problem.costs, problem.log_densities, {2, bound}, weights).entropy;
    };
    problem.region = {2, std::lerp(entropy(-1e9), entropy(1e9), fraction)};
  }
  size_t turn = 0;
  for (auto _ : state) {
    const Problem& problem = problems[turn++ % problems.size()];
    benchmark::DoNotOptimize(
        solver.Solve(problem.costs, problem.log_densities, problem.region, weights));
  }
}
BENCHMARK_CAPTURE(Dual, inactive, -1)->Arg(103)->Arg(2051);
BENCHMARK_CAPTURE(Dual, active, 0.5)->Arg(103)->Arg(2051);
BENCHMARK_CAPTURE(Dual, out_of_reach, 2)->Arg(103)->Arg(2051);

}  // namespace
}  // namespace trmpc
