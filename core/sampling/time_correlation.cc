#include "core/sampling/time_correlation.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace trmpc {
namespace {

// Bounds R's condition number. Steeper spectra would be lost in the rounding of its entries.
constexpr double kLeastPower = 1e-12;

std::vector<double> Lags(int horizon, double beta) {
  const int period = 2 * horizon;  // Twice the plan, so that its ends are not tied together.
  std::vector<double> cosines(period);
  for (int k = 0; k < period; ++k) cosines[k] = std::cos(std::numbers::pi * k / horizon);
  std::vector<double> lags(horizon);
  for (int k = 0; k < period; ++k) {
    const int frequency = std::max(1, std::min(k, period - k));
    const double power = std::max(std::pow(frequency, -beta), kLeastPower);
    for (int t = 0; t < horizon; ++t) lags[t] += power * cosines[k * t % period];
  }
  const double variance = lags[0];
  for (double& lag : lags) lag /= variance;
  return lags;
}

Eigen::MatrixXd Toeplitz(const std::vector<double>& lags) {
  Eigen::MatrixXd matrix(lags.size(), lags.size());
  for (int j = 0; j < lags.size(); ++j) {
    for (int i = 0; i < lags.size(); ++i) matrix(i, j) = lags[std::abs(i - j)];
  }
  return matrix;
}

}  // namespace

TimeCorrelation::TimeCorrelation(int horizon, double beta)
    : horizon_(horizon),
      white_(beta == 0),
      lags_(Lags(horizon, beta)),
      cholesky_(static_cast<size_t>(horizon) * horizon),
      whitener_(static_cast<size_t>(horizon) * RoundUp(horizon, kMaxLanes)),
      log_determinant_(0) {
  const Eigen::LLT<Eigen::MatrixXd> factored(Toeplitz(lags_));
  Eigen::MatrixXd inverse = Eigen::MatrixXd::Identity(horizon, horizon);
  factored.matrixL().solveInPlace(inverse);
  const Eigen::MatrixXd& lower = factored.matrixLLT();
  for (int i = 0; i < horizon; ++i) {
    log_determinant_ += 2 * std::log(lower(i, i));
    for (int j = 0; j <= i; ++j) {
      cholesky_[i * horizon + j] = lower(i, j);
      whitener_[j * RoundUp(horizon, kMaxLanes) + i] = inverse(i, j);
    }
  }
}

void TimeCorrelation::Colour(double* matrix, int rows, ptrdiff_t stride, int width) const {
  if (white_) return;
  for (int row = 0; row < rows; row += horizon_)
    MultiplyLowerInPlace(cholesky_factor(), matrix + row * stride, stride, width);
}

MatrixView TimeCorrelation::eigen_factor() const {
  std::call_once(eigen_once_, [this] {
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(Toeplitz(lags_));
    eigen_.resize(cholesky_.size());
    for (int mode = 0; mode < horizon_; ++mode) {
      const int source = horizon_ - 1 - mode;
      const double deviation = std::sqrt(std::max(solver.eigenvalues()[source], 0.0));
      for (int t = 0; t < horizon_; ++t) {
        eigen_[t * horizon_ + mode] = deviation * solver.eigenvectors()(t, source);
      }
    }
  });
  return {eigen_.data(), horizon_, horizon_, horizon_};
}

double TimeCorrelation::SquaredNorm(const double* noise, int stride) const {
  return SquaredNormOfProduct(noise, stride, whitener_.data(), horizon_,
                              RoundUp(horizon_, kMaxLanes));
}

int64_t TimeCorrelation::memory_bytes() const {
  return sizeof(*this) + (lags_.size() + 2 * cholesky_.size() + whitener_.size()) * sizeof(double);
}

}  // namespace trmpc
