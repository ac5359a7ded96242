#include "server/scheduling/admission.h"

namespace trmpc::server {
namespace {

// What the network and the scheduler add to a step, with cold caches.
constexpr double kSecondsAroundAStep = 40e-6;
constexpr double kWeightOfAnInterval = 1.0 / 8;

}  // namespace

// Others may use half of what the limit leaves free. Beyond that they lower it, but by a third at
// most, since a busy machine still gives each thread its turns.
void Admission::LeaveRoomFor(double taken, int cores) {
  const double spare = (1 + max_load_) / 2 * cores - taken;
  if (max_load_ < 1) cores_ = std::clamp(spare, most_cores_ * 2 / 3, most_cores_);
}

void Admission::Record(uint64_t session, const Step& step) {
  std::lock_guard lock(mutex_);
  const auto [place, is_new] =
      robots_.try_emplace(session, Robot{step.kind, step.arrival, step.period});
  Robot& robot = place->second;
  if (is_new) {
    const auto newcomer = std::ranges::find(newcomers_, step.kind, &Newcomer::kind);
    if (newcomer != newcomers_.end()) newcomers_.erase(newcomer);
  } else {
    // A pause is no tick.
    const double interval =
        std::min(ToSeconds(step.arrival - robot.last_step) / step.ticks, 4 * robot.interval);
    robot.interval += kWeightOfAnInterval * (interval - robot.interval);
  }
  // Steps that come faster than this are a simulator's, which can wait.
  robot.interval = std::max(robot.interval, std::min(step.budget, step.period));
  robot.kind = step.kind;
  robot.last_step = step.arrival;
  const double cost = std::min(step.cost, step.budget) + kSecondsAroundAStep;
  robot.cores = cost / std::max(robot.interval, cost);
}

void Admission::Forget(uint64_t session) {
  std::lock_guard lock(mutex_);
  robots_.erase(session);
}

double Admission::Load(Clock::time_point now) {
  std::lock_guard lock(mutex_);
  DropIdle(now);
  double load = 0;
  for (const auto& [session, robot] : robots_) load += robot.cores;
  return load;
}

Admission::Verdict Admission::Admit(Kind kind, Clock::time_point now) {
  if (cores_ == 0) return Verdict::kAdmitted;
  std::lock_guard lock(mutex_);
  DropIdle(now);
  double load = 0;
  double load_of_kind = 0;
  int count_of_kind = 0;
  for (const auto& [session, robot] : robots_) {
    load += robot.cores;
    if (robot.kind != kind) continue;
    load_of_kind += robot.cores;
    ++count_of_kind;
  }
  const double need = load_of_kind / std::max(count_of_kind, 1);
  if (load + need > cores_) return Verdict::kFull;
  const auto starting = std::ranges::count(newcomers_, kind, &Newcomer::kind);
  if (load + need * static_cast<double>(1 + starting) > cores_) return Verdict::kUnsure;
  newcomers_.push_back({kind, now});
  return Verdict::kAdmitted;
}

void Admission::DropIdle(Clock::time_point now) {
  std::erase_if(robots_, [&](const auto& entry) {
    return ToSeconds(now - entry.second.last_step) > std::max(1.0, 3 * entry.second.interval);
  });
  while (!newcomers_.empty() && now - newcomers_.front().admitted > kTimeToStart) {
    newcomers_.pop_front();
  }
}

}  // namespace trmpc::server
