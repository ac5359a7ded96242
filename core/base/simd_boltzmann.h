#pragma once

#include <span>

// The passes over samples that Boltzmann weights need. None allocates.
namespace trmpc {

// A weight below exp(-kWeightCutoff) is exactly 0, which keeps denormal numbers out of the sums
// here and of whatever uses the weights.
inline constexpr double kWeightCutoff = 300;

// Values as levels above their least: level = (value - least) * scale. Samples that are left out,
// and the padding up to a whole register, have level +infinity.
struct Levels {
  const double* data;
  int size;
  double count;  // Of samples that are not left out.
  double least;
  double scale;  // A power of two: 1, unless the values are extreme.
  double range;  // The highest finite level.
  double gap;    // The lowest level above 0; +infinity without one.
  double ties;   // Samples at level 0.
  double mean;
};

// Leaves out the samples whose `gate` is not finite. `storage` is aligned and padded.
Levels MakeLevels(std::span<const double> values, std::span<const double> gate, bool may_scale,
                  double* storage);

struct LevelTally {
  double count;
  double sum;
};
LevelTally TallyUpTo(const Levels& levels, double highest);

// Of the weights exp(-y - tilt l), where y = rate x for the levels x and l.
struct BoltzmannMoments {
  double total;      // Of the weights as stored, which may share a factor.
  double log_total;  // Without that factor.
  double mean_y, variance_y;
  double third_y;                         // The central moment; only without l.
  double mean_l, variance_l, covariance;  // Only with l.
};

// `l` may be null. Stores the weights in `weights`, which is aligned and padded.
BoltzmannMoments WeighLevels(const Levels& x, double rate, const Levels* l, double tilt,
                             double* weights);

// Writes `stored / total` to `weights`, and returns the mean level of `l` under them.
double NormalizeWeights(const double* stored, double total, const Levels& l,
                        std::span<double> weights);

// weights = exp(-(values - least finite value) / temperature), or 0 where a value is not finite.
// Returns their sum.
double WeighValues(std::span<const double> values, double temperature, std::span<double> weights);

}  // namespace trmpc
