#include "core/estimation/belief.h"

#include <algorithm>
#include <limits>

#include "core/base/limits.h"

namespace trmpc::estimation {
namespace {

constexpr double kMostVariance = 1e99;  // An archive takes no more.
constexpr double kBusyShare = 0.1;

}  // namespace

void Leverage::Add(double squared_slopes) {
  constexpr double kRate = 0.2, kPeakFading = 0.9999;
  now += kRate * (squared_slopes - now);
  peak = std::max(kPeakFading * peak, now);
}

Belief::Belief(const System& system)
    : system(&system),
      mean(system.size()),
      covariance(system.size(), system.size()),
      records(system.states()),
      trends(system.size()),
      leverages(system.params.size()) {}

// What is seen is itself rough, so it must be well above what was declared to count.
double Belief::SensorVariance(int state) const {
  const double declared = Square(system->noise[state]);
  return std::isinf(declared) ? declared
                              : std::max(declared, records[state].sensor_noise - declared);
}

double Belief::Variance(int place) const {
  const int param = place - system->states();
  return covariance[place][place] + (param >= 0 ? leverages[param].withheld : 0);
}

void Belief::Set(int place, double value, double variance) {
  for (int i = 0; i < system->size(); ++i) covariance[i][place] = covariance[place][i] = 0;
  mean[place] = value;
  covariance[place][place] = variance;
  trends[place] = {};
  if (place >= system->states()) leverages[place - system->states()].withheld = 0;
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
    auto& [now, peak, withheld] = leverages[i - system->states()];
    const double room = param.VarianceAround(param.lower) - Variance(i);
    const double growth = std::max(0.0, std::min(Square(param.drift) * seconds, room));
    withheld += growth;
    const double busy = kBusyShare * peak;
    const double released = now >= busy ? withheld : growth * Square(now / busy);
    covariance[i][i] += released;
    withheld = std::max(withheld - released, 0.0);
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
  for (const Leverage& leverage : leverages) sum += leverage.now + leverage.peak;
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
  for (Leverage& leverage : leverages) {
    for (double* size : {&leverage.now, &leverage.peak, &leverage.withheld})
      archive.Number(*size, 0);
  }
  archive.Number(log_weight);
  archive.Number(trouble, 0, 100);
  archive.Number(doubt, 0, 1);
  archive.Count(age, kMostCounted);
}

}  // namespace trmpc::estimation
