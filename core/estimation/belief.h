#pragma once

#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/estimation/system.h"

namespace trmpc::estimation {

// A fading sum of errors that should be independent, with the variance that it then has.
struct Trend {
  static constexpr double kFading = 0.9;

  void Add(double error, double error_variance) {
    sum = kFading * sum + error;
    variance = kFading * kFading * variance + error_variance;
  }
  double score() const { return variance > 0 ? sum * sum / variance : 0; }  // Squared deviations
  double bias() const { return (1 - kFading) * sum; }

  double sum = 0;
  double variance = 0;
};

// How well the model and the sensor of one state have done. Both count as what the problem says
// they are, until the data contradict that.
struct Record {
  double roughness = 0;     // The variance of the model's error in a step
  double sensor_noise = 0;  // The variance that the measurements seem to have, once it is rough
  double innovation = 0;    // The last, before
  double residual = 0;      // and after the update
  int rejections = 0;       // In a row
};

// How much a param moves the robot. While that is far less than it has been, its drift is put by: a
// growing variance would only let noise move the estimate.
struct Leverage {
  void Add(double squared_slopes);

  double now = 0;       // A fading mean of the squared slopes by the param
  double peak = 0;      // Its largest, fading slowly
  double withheld = 0;  // Variance that the covariance still lacks
};

// One account of the robot: a normal distribution over its states and params, and what has led to
// it.
struct Belief {
  explicit Belief(const System& system);

  double SensorVariance(int state) const;
  double Variance(int place) const;

  // Takes the measured states as they are, and forgets how well the others are known.
  void RestartStates(std::span<const double> measured);
  // Makes one place independent of the rest.
  void Set(int place, double value, double variance);
  // Lets the params change by their drift.
  void LetPass(double seconds);
  bool IsSound() const;
  void Exchange(Archive& archive);

  const System* system;
  std::vector<double> mean;
  Matrix covariance;
  std::vector<Record> records;      // For each state
  std::vector<Trend> trends;        // For each place: of its innovations, or else its corrections
  std::vector<Leverage> leverages;  // For each param
  double log_weight = 0;
  double trouble = 0;  // A fading count of the times that a state jumped
  double doubt =
      0;        // Fades from 1, since its params were last unknown again or its model too rough
  int age = 0;  // In readings
};

}  // namespace trmpc::estimation
