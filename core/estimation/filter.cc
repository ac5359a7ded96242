#include "core/estimation/filter.h"

#include <algorithm>

namespace trmpc::estimation {
namespace {

constexpr int kMostIterations = 8;
// No model is exact. Beside an exact state its error is all that limits what one step can teach.
// That counts as at least this share of the state's pace, or small motions would teach that
// friction is mass. So it does for any state whose model has proved rough.
constexpr double kLeastError = 0.03;
constexpr double kRoundingShare = 2e-7, kLeastRounding = 1e-9;  // A client may round to float32.
constexpr double kRoughnessRate = 0.02, kMostTrendScore = 9, kNoiseRate = 0.03;

}  // namespace

Filter::Filter(const System& system)
    : system_(system),
      secants_(system),
      fit_(system.states(), system.size()),
      root_(system.size(), system.size()),
      remaining_(root_),
      centre_(system.size()),
      deviations_(system.size()),
      measured_(system.states()),
      model_variances_(system.states()),
      own_variances_(system.size()) {}

Filter::Verdict Filter::Update(Belief& belief, const Reading& reading,
                               std::span<const double> paces, Transition& transition) {
  rank_ = Factor(belief.covariance, system_.size(), root_);
  centre_ = belief.mean;
  for (int i = 0; i < system_.size(); ++i) deviations_[i] = std::sqrt(belief.covariance[i][i]);
  double surprise = 0;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    if (!secants_.Draw(transition, centre_, deviations_, reading.state)) return Verdict::kLost;
    Fit(belief, reading, paces);
    surprise = fit_.Surprise();
    surprise += KeepInRange(belief);
    if (!Recentre(belief)) break;
  }
  belief.log_weight -= surprise;

  bool jumped = false;
  for (int i = 0; i < system_.states(); ++i) {
    jumped |= fit_.rows[i].rejected && Repeats(belief.records[i], fit_.rows[i].innovation);
    AdoptState(i, reading, belief);
  }
  for (int i = system_.states(); i < system_.size(); ++i) {
    const double learnt = belief.covariance[i][i] - Dot(remaining_[i], remaining_[i], rank_);
    belief.trends[i].Add(centre_[i] - belief.mean[i],
                         std::max(learnt, 1e-12 * belief.covariance[i][i]));
    belief.mean[i] = centre_[i];
  }
  AdoptCovariance(belief);
  AdoptLeverages(belief);
  return jumped ? Verdict::kJumped : Verdict::kFits;
}

void Filter::Fit(const Belief& belief, const Reading& reading, std::span<const double> paces) {
  const std::span<const double> predicted = secants_.value();
  const std::span<const int> varied = secants_.varied();
  std::ranges::copy(reading.state, measured_.begin());
  system_.rotations.AlignAngles(measured_, predicted);
  for (int i = 0; i < system_.states(); ++i) {
    double expected = predicted[i];
    std::fill_n(fit_.slopes[i], rank_, 0);
    for (int column = 0; column < std::ssize(varied); ++column) {
      const double slope = secants_.slopes(i)[column];
      const int place = varied[column];
      expected += slope * (belief.mean[place] - centre_[place]);
      for (int a = 0; a < rank_; ++a) fit_.slopes[i][a] += slope * root_[place][a];
    }
    double& variance = model_variances_[i];
    variance = secants_.bend(i) + belief.records[i].roughness * reading.elapsed / system_.dt;
    if (system_.noise[i] == 0 || belief.records[i].roughness > 0) {
      const double pace = std::max(paces[i], std::min(std::abs(predicted[i] - belief.mean[i]),
                                                      std::abs(measured_[i] - belief.mean[i])));
      variance +=
          Square(kLeastError * pace + kRoundingShare * std::abs(predicted[i]) + kLeastRounding);
    }
    // An unmeasured state is its own measurement, of no weight.
    if (!system_.is_measured(i)) measured_[i] = expected;
    fit_.rows[i] = {measured_[i] - expected, variance + belief.SensorVariance(i)};
  }
  fit_.Solve(rank_);
  for (int i = 0; i < system_.size(); ++i) fit_.Condition(root_[i], remaining_[i]);
}

// Whatever goes with a param follows it to its bound.
double Filter::KeepInRange(const Belief& belief) {
  constexpr int kRounds = 3;
  const std::span<double> shift = fit_.shift();
  double surprise = 0;
  for (int round = 0; round < kRounds; ++round) {
    const double before = surprise;
    for (int i = system_.states(); i < system_.size(); ++i) {
      const Unknown& param = system_.param_at(i);
      const double value = belief.mean[i] + Dot(remaining_[i], shift.data(), rank_);
      const double move = std::clamp(value, param.lower, param.upper) - value;
      if (move == 0) continue;
      const double variance = Dot(remaining_[i], remaining_[i], rank_);
      for (int a = 0; a < rank_; ++a) shift[a] += remaining_[i][a] * move / variance;
      surprise += Square(move) / variance / 2;
    }
    if (surprise == before) break;
  }
  return surprise;
}

bool Filter::Recentre(const Belief& belief) {
  bool again = false;
  for (const int i : secants_.varied()) {
    double value = belief.mean[i] + Dot(remaining_[i], fit_.shift().data(), rank_);
    if (i >= system_.states())
      value = std::clamp(value, system_.param_at(i).lower, system_.param_at(i).upper);
    const double deviation = std::sqrt(Dot(remaining_[i], remaining_[i], rank_));
    again |= deviation < 0.7 * deviations_[i] || std::abs(value - centre_[i]) > 2 * deviations_[i];
    centre_[i] = value;
    deviations_[i] = deviation;
  }
  return again;
}

// A second outlier seldom looks like the first, and a third seldom comes.
bool Filter::Repeats(const Record& record, double innovation) {
  const double growth = innovation / record.innovation;
  return record.rejections > 1 || (record.rejections == 1 && growth > 0.5 && growth < 8);
}

void Filter::AdoptState(int state, const Reading& reading, Belief& belief) {
  const WeightedFit::Row& row = fit_.rows[state];
  Record& record = belief.records[state];
  Trend& trend = belief.trends[state];
  const bool used = system_.is_measured(state) && !row.rejected;
  const double* remaining = fit_.remaining(state);
  const double correction = Dot(remaining, fit_.shift().data(), rank_);
  // The share of what the fit leaves that is the sensor's fault, and not the model's
  const double doubt = used ? belief.SensorVariance(state) / row.variance : 1;
  const double residual = doubt * (row.innovation - correction);
  // An angle is counted as the robot counts it, unless that is an outlier's count.
  belief.mean[state] = (used ? reading.state[state] : measured_[state]) - residual;
  for (int a = 0; a < rank_; ++a) remaining_[state][a] = doubt * remaining[a];
  own_variances_[state] = doubt * model_variances_[state];

  if (used) trend.Add(row.innovation, row.spread());
  if (!system_.is_measured(state)) {
    trend.Add(correction,
              std::max(row.explained - Dot(remaining, remaining, rank_), 1e-12 * row.explained));
  }
  if (record.roughness > 0 && !row.rejected) {
    record.roughness *= std::exp(kRoughnessRate * (std::min(trend.score(), kMostTrendScore) - 1));
    // A sensor's error is undone at the next reading, and a model's is not.
    const double undone = record.innovation * (record.residual - row.innovation);
    if (used && record.rejections == 0)
      record.sensor_noise += kNoiseRate * (undone - record.sensor_noise);
  }
  record.innovation = row.innovation;
  record.residual = residual;
  record.rejections = row.rejected ? record.rejections + 1 : 0;
}

void Filter::AdoptLeverages(Belief& belief) const {
  for (int column = 0; column < std::ssize(secants_.varied()); ++column) {
    const int param = secants_.varied()[column] - system_.states();
    if (param < 0) continue;
    double squares = 0;
    for (int i = 0; i < system_.states(); ++i) squares += Square(secants_.slopes(i)[column]);
    belief.leverages[param].Add(squares);
  }
}

void Filter::AdoptCovariance(Belief& belief) {
  for (int i = 0; i < system_.size(); ++i) {
    for (int j = 0; j <= i; ++j)
      belief.covariance[i][j] = belief.covariance[j][i] = Dot(remaining_[i], remaining_[j], rank_);
    belief.covariance[i][i] += own_variances_[i];
  }
}

}  // namespace trmpc::estimation
