#include "core/estimation/belief.h"

#include <algorithm>
#include <limits>

#include "core/base/limits.h"

namespace trmpc::estimation {
namespace {

constexpr double kMostVariance = 1e99;  // An archive takes no more.

}  // namespace

Belief::Belief(const System& system)
    : system(&system),
      mean(system.size()),
      covariance(system.size(), system.size()),
      records(system.states()),
      trends(system.size()) {}

// What is seen is itself rough, so it must be well above what was declared to count.
double Belief::SensorVariance(int state) const {
  const double declared = Square(system->noise[state]);
  return std::isinf(declared) ? declared
                              : std::max(declared, records[state].sensor_noise - declared);
}

void Belief::Set(int place, double value, double variance) {
  for (int i = 0; i < system->size(); ++i) covariance[i][place] = covariance[place][i] = 0;
  mean[place] = value;
  covariance[place][place] = variance;
  trends[place] = {};
}

void Belief::RestartStates(std::span<const double> measured) {
  for (int i = 0; i < system->states(); ++i) {
    if (system->is_measured(i)) {
      Set(i, measured[i], SensorVariance(i));
    } else {
      // Nothing says what its unit is, so each failure in a row widens the search.
      Set(i, mean[i], Square(std::max(1.0, std::abs(mean[i])) * std::exp2(trouble)));
    }
    records[i].innovation = records[i].residual = records[i].rejections = 0;
  }
}

void Belief::LetPass(double seconds) {
  for (int i = system->states(); i < system->size(); ++i) {
    const Unknown& param = system->param_at(i);
    const double room = param.VarianceAround(param.lower) - covariance[i][i];
    covariance[i][i] += std::max(0.0, std::min(Square(param.drift) * seconds, room));
  }
}

bool Belief::IsSound() const {
  double sum = std::abs(log_weight);
  for (int i = 0; i < system->size(); ++i) {
    if (!(std::abs(mean[i]) <= kMaxMagnitude && covariance[i][i] >= 0)) return false;
    sum += covariance[i][i] + std::abs(trends[i].sum) + trends[i].variance;
  }
  for (const Record& record : records) {
    sum += record.roughness + std::abs(record.sensor_noise) + std::abs(record.innovation) +
           std::abs(record.residual);
  }
  return sum <= kMostVariance;
}

void Belief::Exchange(Archive& archive) {
  constexpr int kMostCounted = std::numeric_limits<int>::max() / 2;
  for (int i = 0; i < system->size(); ++i) {
    const bool is_state = i < system->states();
    archive.Number(mean[i], is_state ? -kMaxMagnitude : system->param_at(i).lower,
                   is_state ? kMaxMagnitude : system->param_at(i).upper);
    archive.Numbers({covariance[i], static_cast<size_t>(i)});
    archive.Number(covariance[i][i], 0);
    for (int j = 0; j < i && archive.restoring(); ++j) covariance[j][i] = covariance[i][j];
    archive.Number(trends[i].sum);
    archive.Number(trends[i].variance, 0);
  }
  for (Record& record : records) {
    archive.Number(record.roughness, 0);
    archive.Number(record.sensor_noise);
    archive.Number(record.innovation);
    archive.Number(record.residual);
    archive.Count(record.rejections, kMostCounted);
  }
  archive.Number(log_weight);
  archive.Number(trouble, 0, 100);
  archive.Number(doubt, 0, 1);
  archive.Count(age, kMostCounted);
}

}  // namespace trmpc::estimation
