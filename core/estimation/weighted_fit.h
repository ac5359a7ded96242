#pragma once

#include <span>
#include <vector>

#include "core/estimation/matrix.h"

namespace trmpc::estimation {

// Fits independent causes, each standard normal beforehand, to measurements that are linear in
// them, and leaves out measurements that nothing explains. This is Kalman's update, in a form that
// stays positive semidefinite and costs little where few things are uncertain.
class WeightedFit {
 public:
  struct Row {
    double spread() const { return explained + variance; }  // Of the innovation

    double innovation = 0;  // Less what is expected with all causes at 0
    double variance = 0;    // Of what the causes do not explain; infinite without a measurement
    double explained = 0;   // The rest of the innovation's variance; Solve sets it.
    bool rejected = false;  // Likewise
  };

  WeightedFit(int measurements, int most_causes);

  void Solve(int causes);

  // Turns a quantity's slopes by the causes into those by the causes that remain after the fit.
  // Their product with shift() is how far the fit has moved it.
  void Condition(const double* slopes, double* remaining) const;
  const double* remaining(int row) const { return remaining_[row]; }
  std::span<double> shift() { return {shift_.data(), static_cast<size_t>(causes_)}; }
  // The negative logarithm of the measurements' density, up to a constant.
  double Surprise() const;

  // Set these first.
  std::vector<Row> rows;
  Matrix slopes;

 private:
  bool IsUsed(int row) const;
  void SolveUsed();
  int WorstMisfit() const;

  int causes_ = 0;
  Matrix information_, root_, remaining_;
  std::vector<double> inverse_pivots_, shift_;
};

}  // namespace trmpc::estimation
