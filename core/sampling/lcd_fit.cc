#include "core/sampling/lcd_fit.h"

#include <hwy/targets.h>
#include <lbfgs.h>

#include <bit>
#include <cmath>
#include <limits>
#include <new>
#include <span>
#include <string_view>

#include "core/base/aligned.h"
#include "core/sampling/lcd_distance.h"
#include "core/sampling/normals.h"
#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

// Raise this with any change to the fit's results: it retires the cached files.
constexpr uint64_t kFitVersion = 2;

constexpr double kWorkBudget = 1e10;  // In the units of EvaluationWork.
constexpr int kFewestEvaluations = 60;
constexpr int kMostEvaluations = 400;
constexpr int kMostPoints = 2048;

// Besides its products, a pair costs about as much as 20 axes, and a point as much as 15,000.
double EvaluationWork(double count, int dimension) {
  return count * (count * (dimension + 20) + 15000);
}

void Centre(std::span<double> points, int rank) {
  std::vector<double> sums(rank);
  for (size_t row = 0; row < points.size(); row += rank) {
    for (int k = 0; k < rank; ++k) sums[k] += points[row + k];
  }
  const double share = static_cast<double>(rank) / points.size();
  for (size_t row = 0; row < points.size(); row += rank) {
    for (int k = 0; k < rank; ++k) points[row + k] -= sums[k] * share;
  }
}

// The rows of Helmert's matrix are the corners of a regular simplex.
std::vector<double> Simplex(int count, int dimension) {
  if (count == 1) return {0.0};
  const int rank = count - 1;
  const double scale = LcdDistance(dimension).BestSimplexRadiusSquared(count) * count / rank;
  std::vector<double> steps(rank);
  for (int k = 0; k < rank; ++k) steps[k] = std::sqrt(scale / ((k + 1.0) * (k + 2.0)));
  std::vector<double> points(static_cast<size_t>(count) * rank);
  for (int i = 0; i < count; ++i) {
    double* point = &points[static_cast<size_t>(i) * rank];
    if (i > 0) point[i - 1] = -i * steps[i - 1];
    std::copy(steps.begin() + i, steps.end(), point + i);
  }
  return points;
}

// On a line, quantiles are already near the optimum.
AlignedVector<double> Start(int count, int dimension) {
  const int size = count * dimension;
  AlignedVector<double> points(RoundUp(size, 16));  // As libLBFGS's SSE builds demand.
  if (dimension == 1) {
    for (int i = 0; i < count; ++i) points[i] = (i + 0.5) / count;
    InverseNormalCdf(points.data(), count);
  } else {
    FillNormals(MixKey(count, dimension), 0, 0, size, points.data());
  }
  std::fill(points.begin() + size, points.end(), 0.0);
  Centre({points.data(), static_cast<size_t>(size)}, dimension);
  return points;
}

struct Descent {
  LcdDistance distance;
  size_t size;
  int dimension;
  int evaluations_left;
};

// The gradient is centred, so the points stay so. That also removes the stiffest directions.
double EvaluateDescent(void* context, const double* x, double* gradient, int padded_size, double) {
  Descent& descent = *static_cast<Descent*>(context);
  --descent.evaluations_left;
  const double value =
      descent.distance.Evaluate({x, descent.size}, descent.dimension, {gradient, descent.size});
  Centre({gradient, descent.size}, descent.dimension);
  std::fill(gradient + descent.size, gradient + padded_size, 0.0);
  return value;
}

int IsSpent(void* context, const double*, const double*, double, double, double, double, int, int,
            int) {
  return static_cast<Descent*>(context)->evaluations_left <= 0 ? 1 : 0;
}

void Descend(AlignedVector<double>& points, int count, int dimension, int evaluations) {
  Descent descent{LcdDistance(dimension), static_cast<size_t>(count) * dimension, dimension,
                  evaluations};
  lbfgs_parameter_t parameters;
  lbfgs_parameter_init(&parameters);
  parameters.epsilon = 0;
  parameters.max_linesearch = 10;
  // Every other outcome, a failed line search included, leaves the best points so far.
  if (lbfgs(points.size(), points.data(), nullptr, EvaluateDescent, IsSpent, &descent,
            &parameters) == LBFGSERR_OUTOFMEMORY) {
    throw std::bad_alloc();
  }
}

}  // namespace

bool LcdHasClosedForm(int count, int dimension) {
  return count <= dimension + 1 || (dimension == 1 && count > kMostPoints);
}

int MaxLcdFitCount(int dimension) {
  if (dimension == 1)
    return std::numeric_limits<int>::max();  // A line has no rotations to join by.
  // Small blocks that are fitted well beat a large one fitted badly. Powers of two divide the usual
  // sample counts, which then take a single fit.
  int count = kMostPoints;
  while (EvaluationWork(count, dimension) * kFewestEvaluations > kWorkBudget) count /= 2;
  return std::max(count, dimension + 1);
}

std::vector<double> FitLcd(int count, int dimension) {
  if (count <= dimension + 1) return Simplex(count, dimension);
  AlignedVector<double> points = Start(count, dimension);
  if (!LcdHasClosedForm(count, dimension)) {
    const double affordable = kWorkBudget / EvaluationWork(count, dimension);
    Descend(points, count, dimension, std::min<double>(affordable, kMostEvaluations));
  }
  return {points.begin(), points.begin() + static_cast<ptrdiff_t>(count) * dimension};
}

uint64_t LcdFitFingerprint() {
  const int64_t targets = HWY_SUPPORTED_TARGETS & HWY_TARGETS;
  uint64_t print = MixKey(kFitVersion, targets & -targets);
  for (const char letter : std::string_view(__VERSION__)) print = MixKey(print, letter);
  // A small fit shows what no version does: the flags, the maths library and libLBFGS.
  AlignedVector<double> probe = Start(20, 3);
  Descend(probe, 20, 3, 10);
  for (const double x : probe) print = MixKey(print, std::bit_cast<uint64_t>(x));
  return print;
}

}  // namespace trmpc
