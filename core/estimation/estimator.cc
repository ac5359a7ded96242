#include "core/estimation/estimator.h"

#include <algorithm>
#include <utility>

namespace trmpc::estimation {
namespace {

constexpr int kSpareBeliefs = 4;
// How much less likely a rival starts than the belief that it comes from, as a logarithm
constexpr double kOddsOfChange = 3, kOddsOfRoughness = 2, kOddsOfOtherCell = 2;
constexpr double kHopeless = 25;
// In readings. A rival must explain a second reading before it leads, and has some to catch up.
constexpr int kAgeToLead = 2, kAgeToLose = 8, kAgeToMerge = 25;
constexpr double kTrendGate = 4.5 * 4.5, kTrendHint = 2.5 * 2.5;  // Squared deviations
constexpr double kTroubleFading = 0.97, kLastingTrouble = 0.5, kMostTrouble = 30;
constexpr double kDoubtFading = 0.999, kLastingDoubt = 0.5;
constexpr double kGrossShare = 0.2;  // Of a state's pace
constexpr double kSpeedRate = 0.2, kPaceFading = 0.99995;

int CellCount(const System& system) {
  int cells = 1;
  for (const Unknown& param : system.params) cells *= param.cells;
  return cells;
}

int MostBeliefs(const System& system) { return CellCount(system) + kSpareBeliefs; }

}  // namespace

Estimator::Estimator(const System& system, std::span<const double> guesses)
    : system_(system),
      filter_(system),
      beliefs_(MostBeliefs(system), Belief(system)),
      rival_(system),
      speeds_(system.states()),
      paces_(system.states()),
      before_(system.states()),
      guesses_(system.size()) {
  beliefs_[0].age = kAgeToLead;
  for (int i = 0; i < std::ssize(guesses); ++i) beliefs_[0].mean[system.states() + i] = guesses[i];
  for (int i = 0; i < std::ssize(guesses); ++i) SetParam(i, guesses[i], std::nullopt);
}

int64_t Estimator::MemoryBound(const System& system) {
  constexpr int kFiltersMatrices = 12, kVectors = 10;
  return int64_t{MostBeliefs(system) + 1 + kFiltersMatrices} * system.size() *
         (system.size() + kVectors) * sizeof(double);
}

int64_t Estimator::Work(const System& system, int64_t operations) {
  const int64_t size = system.size();
  return (2 * size + 1) * operations + 4 * size * size * size;
}

void Estimator::Restart(const Reading& reading, std::span<const double> guess) {
  for (Belief& belief : std::span(beliefs_).first(count_)) {
    std::ranges::copy(guess, belief.mean.begin());
    belief.trouble = 0;
    belief.RestartStates(reading.state);
    belief.LetPass(reading.elapsed);
  }
}

void Estimator::SetParam(int param, double value, std::optional<double> deviation) {
  const Unknown& unknown = system_.params[param];
  const double widest = unknown.VarianceAround(value);
  const double variance = deviation ? std::min(Square(*deviation), widest) : widest;
  for (Belief& belief : std::span(beliefs_).first(count_))
    belief.Set(system_.states() + param, value, variance);
  if (unknown.cells == 1) return;
  count_ = 1;
  if (variance <= Square((unknown.upper - unknown.lower) / unknown.cells)) return;
  rival_ = leader();
  count_ = 0;
  AddInCells();
  Rank();
}

void Estimator::Observe(const Reading& reading, Transition& transition) {
  std::copy_n(leader().mean.begin(), before_.size(), before_.begin());
  Filter::Verdict leaders_verdict = Filter::Verdict::kFits;
  bool may_have_changed = false;
  for (int i = 0; i < count_; ++i) {
    Belief& belief = beliefs_[i];
    rival_.mean = belief.mean;
    Filter::Verdict verdict = filter_.Update(belief, reading, paces_, transition);
    if (!belief.IsSound()) verdict = Filter::Verdict::kLost;
    if (i == 0) {
      leaders_verdict = verdict;
      may_have_changed = belief.doubt < kLastingDoubt || HasGrossMiss(belief);
    }
    Respond(belief, verdict, reading);
  }
  if (leaders_verdict == Filter::Verdict::kJumped && may_have_changed) {
    rival_ = leader();
    AddChangedParams(reading);
  }
  if (leaders_verdict == Filter::Verdict::kFits) {
    FollowPaces(reading);
    AnswerTrends(reading);
  }
  Rank();
}

// `rival_` has the mean from before the update.
void Estimator::Respond(Belief& belief, Filter::Verdict verdict, const Reading& reading) {
  belief.age = std::min(belief.age + 1, kAgeToMerge);
  belief.trouble *= kTroubleFading;
  belief.doubt *= kDoubtFading;
  if (verdict == Filter::Verdict::kLost) {
    if (!belief.IsSound()) {
      std::ranges::fill(belief.records, Record());
      std::ranges::fill(belief.leverages, Leverage());
      for (int i = system_.states(); i < system_.size(); ++i)
        belief.Set(i, rival_.mean[i], system_.param_at(i).VarianceAround(rival_.mean[i]));
    }
    belief.log_weight = -kHopeless;
    std::ranges::copy(reading.state, belief.mean.begin());
    belief.RestartStates(reading.state);
  } else if (verdict == Filter::Verdict::kJumped) {
    if (belief.trouble > kLastingTrouble) Roughen(belief);
    belief.RestartStates(reading.state);
    belief.trouble = std::min(belief.trouble + 1, kMostTrouble);
  }
  belief.LetPass(reading.elapsed);
}

// So rough that the next error of this size fits.
void Estimator::Roughen(Belief& belief) const {
  for (Record& record : belief.records) {
    if (record.rejections == 0) continue;
    record.roughness = std::max(record.roughness, Square(record.innovation / 4));
    if (record.rejections > 2)
      record.sensor_noise = std::max(record.sensor_noise, Square(record.innovation / 4));
  }
}

// Errors that are each small, but keep their sign. A change of the params forgets all that was
// learnt, and friction or any other fault of the model keeps looking like one. So once the model is
// in doubt, only gross errors count as a change.
void Estimator::AnswerTrends(const Reading& reading) {
  Belief& belief = beliefs_[0];
  const bool gross = HasGrossTrend(belief);
  const bool trends = std::ranges::any_of(
      belief.trends, [](const Trend& trend) { return trend.score() > kTrendGate; });
  const bool is_rough = std::ranges::any_of(
      belief.records, [](const Record& record) { return record.roughness > 0; });
  // Roughness that grows with the errors hides their trend.
  if (!trends && !(gross && is_rough && count_ == 1 && belief.age == kAgeToMerge)) return;
  rival_ = belief;
  rival_.age = 0;
  rival_.doubt = 1;
  for (int i = 0; i < system_.states(); ++i) {
    if (belief.trends[i].score() < kTrendHint) continue;
    const double bias = Square(belief.trends[i].bias());
    rival_.covariance[i][i] += bias;
    rival_.records[i].roughness += system_.noise[i] == 0 ? bias : bias / 10;
  }
  std::ranges::fill(rival_.trends, Trend());
  std::ranges::fill(belief.trends, Trend());
  if (belief.doubt > kLastingDoubt && !gross) {
    belief = rival_;
    return;
  }
  AddRival(belief.log_weight - kOddsOfRoughness);  // The leader stays, in case this is chance.
  rival_ = belief;
  for (Record& record : rival_.records) record.roughness /= 100;
  AddChangedParams(reading);
}

bool Estimator::HasGrossMiss(const Belief& belief) const {
  for (int i = 0; i < system_.states(); ++i) {
    const Record& record = belief.records[i];
    if (record.rejections > 0 &&
        std::abs(record.innovation) > record.rejections * kGrossShare * paces_[i])
      return true;
  }
  return false;
}

bool Estimator::HasGrossTrend(const Belief& belief) const {
  for (int i = 0; i < system_.states(); ++i) {
    if (!system_.is_measured(i)) continue;
    const double noise = std::sqrt(belief.SensorVariance(i));
    if (std::abs(belief.trends[i].bias()) > kGrossShare * paces_[i] + noise) return true;
  }
  return false;
}

void Estimator::AddChangedParams(const Reading& reading) {
  if (system_.params.empty()) return;
  rival_.age = 0;
  rival_.doubt = 1;
  rival_.log_weight -= kOddsOfChange;
  rival_.RestartStates(reading.state);
  for (int i = system_.states(); i < system_.size(); ++i)
    rival_.Set(i, rival_.mean[i], system_.param_at(i).VarianceAround(rival_.mean[i]));
  AddInCells();
}

void Estimator::AddInCells() {
  const double log_weight = rival_.log_weight;
  guesses_ = rival_.mean;
  for (int cell = 0; cell < CellCount(system_); ++cell) {
    bool holds_guess = true;
    for (int i = system_.states(), rest = cell; i < system_.size(); ++i) {
      const Unknown& param = system_.param_at(i);
      if (param.cells == 1) continue;
      const double width = (param.upper - param.lower) / param.cells;
      const int own = std::exchange(rest, rest / param.cells) % param.cells;
      const Unknown part{param.lower + own * width, param.lower + (own + 1) * width};
      const bool inside =
          own == std::min(static_cast<int>((guesses_[i] - param.lower) / width), param.cells - 1);
      const double value = inside ? guesses_[i] : (part.lower + part.upper) / 2;
      rival_.Set(i, value, part.VarianceAround(value));
      holds_guess &= inside;
    }
    AddRival(log_weight - (holds_guess ? 0 : kOddsOfOtherCell));
  }
}

// In place of the least likely, if there is no room.
void Estimator::AddRival(double log_weight) {
  auto place = beliefs_.begin() + count_;
  if (place == beliefs_.end()) {
    place = std::ranges::min_element(beliefs_.begin() + 1, place, {}, &Belief::log_weight);
    if (place->log_weight > log_weight) return;
  } else {
    ++count_;
  }
  *place = rival_;
  place->log_weight = log_weight;
}

void Estimator::Rank() {
  for (int i = 1; i < count_; ++i) {
    if (beliefs_[i].age >= kAgeToLead && beliefs_[i].log_weight > leader().log_weight)
      std::swap(beliefs_[0], beliefs_[i]);
  }
  for (int i = count_ - 1; i >= 0; --i) beliefs_[i].log_weight -= leader().log_weight;
  for (int i = count_ - 1; i > 0; --i) {
    if (IsRedundant(beliefs_[i])) std::swap(beliefs_[i], beliefs_[--count_]);
  }
}

bool Estimator::IsRedundant(const Belief& belief) const {
  if (belief.age >= kAgeToLose && belief.log_weight < -kHopeless) return true;
  if (belief.age < kAgeToMerge) return false;
  for (int i = system_.states(); i < system_.size(); ++i) {
    const double variance = std::min(belief.covariance[i][i], leader().covariance[i][i]);
    if (Square(belief.mean[i] - leader().mean[i]) > 4 * variance) return false;
  }
  return true;
}

void Estimator::FollowPaces(const Reading& reading) {
  system_.rotations.Align(before_, leader().mean);
  const double steps = std::max(reading.elapsed / system_.dt, 1.0);
  for (int i = 0; i < system_.states(); ++i) {
    speeds_[i] += kSpeedRate * (std::abs(leader().mean[i] - before_[i]) / steps - speeds_[i]);
    paces_[i] = std::max(kPaceFading * paces_[i], speeds_[i]);
  }
}

double Estimator::Deviation(int place) const {
  if (count_ == 1) return std::sqrt(leader().Variance(place));
  double weights = 0, sum = 0;
  for (const Belief& belief : std::span(beliefs_).first(count_)) {
    const double weight = std::exp(std::min(belief.log_weight, kHopeless));
    weights += weight;
    sum += weight * (belief.Variance(place) + Square(belief.mean[place] - leader().mean[place]));
  }
  return std::sqrt(sum / weights);
}

void Estimator::Exchange(Archive& archive) {
  int rivals = count_ - 1;
  archive.Count(rivals, beliefs_.size() - 1);
  count_ = rivals + 1;
  for (Belief& belief : std::span(beliefs_).first(count_)) belief.Exchange(archive);
  archive.Numbers(speeds_);
  archive.Numbers(paces_);
}

}  // namespace trmpc::estimation
