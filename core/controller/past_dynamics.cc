#include "core/controller/past_dynamics.h"

#include <algorithm>

namespace trmpc {

PastDynamics::PastDynamics(const CheckedProblem& problem, const TransitionKernel& kernel,
                           const LiveData& data)
    : system_(problem.system),
      kernel_(kernel),
      data_(data),
      evaluator_(problem, data, /*own_scratch=*/false),
      first_control_(system_.size() + problem.problem.tracker_slots()),
      scratch_(std::max(kernel.layout().scratch_size(), kernel.delays().size())),
      uniforms_(kernel.layout().table_size()),
      delays_(problem.shape.controls.size()),
      inputs_((first_control_ + 2 * delays_.size()) * kMaxLanes),
      outputs_(static_cast<size_t>(system_.states()) * kMaxLanes) {}

int64_t PastDynamics::MemoryBytes(const CheckedProblem& problem, const TransitionKernel& kernel) {
  const int64_t rows = 2 * (problem.system.size() + std::ssize(problem.shape.controls));
  return (kernel.layout().scratch_size() + kernel.layout().table_size() + rows * kMaxLanes) *
         sizeof(double);
}

void PastDynamics::Begin(const PastStep& step, std::span<const double> trackers) {
  step_ = &step;
  prepared_ = -1;
  for (int i = 0; i < std::ssize(trackers); ++i)
    std::fill_n(Row(system_.size() + i), kMaxLanes, trackers[i]);
}

void PastDynamics::Prepare(int piece) {
  if (std::exchange(prepared_, piece) == piece) return;
  evaluator_.SetStepLength(step_->Length(piece));
  bindings_ = evaluator_.Bind({.time = step_->time, .ahead = step_->Start(piece)}, {}, 0);
  kernel_.layout().FillWholePlan(bindings_, scratch_, uniforms_.data());
  kernel_.layout().FillStep(0, bindings_, scratch_, uniforms_.data());
  if (!kernel_.delays_vary()) WriteCommands(piece, nullptr, 0);
}

// From this lane on.
void PastDynamics::WriteCommands(int piece, const double* point, int lane) {
  bindings_[Input::kState] = point;
  kernel_.delays().Run(bindings_, scratch_, delays_.data());
  const int controls = static_cast<int>(delays_.size());
  for (int c = 0; c < controls; ++c) {
    double *acting = Row(first_control_ + c), *previous = Row(first_control_ + controls + c);
    std::fill(acting + lane, acting + kMaxLanes, step_->Acting(piece, c, delays_[c]));
    std::fill(previous + lane, previous + kMaxLanes, step_->Previous(piece, c, delays_[c]));
  }
}

void PastDynamics::Predict(const estimation::Matrix& points, int count, estimation::Matrix& next) {
  for (int piece = 0; piece < step_->pieces(); ++piece) {
    Prepare(piece);
    for (int first = 0; first < count; first += kMaxLanes) {
      const int lanes = std::min(count - first, kMaxLanes);
      // Spare lanes repeat the last, so that they take no branch of their own.
      for (int lane = 0; lane < kMaxLanes; ++lane) {
        const int point = first + std::min(lane, lanes - 1);
        for (int i = 0; i < system_.size(); ++i)
          Row(i)[lane] = piece > 0 && i < system_.states() ? next[point][i] : points[point][i];
        if (kernel_.delays_vary() && lane < lanes) WriteCommands(piece, points[point], lane);
      }
      kernel_.Run({uniforms_.data(), data_.tables()}, lanes, inputs_.data(), outputs_.data());
      for (int lane = 0; lane < lanes; ++lane) {
        for (int i = 0; i < system_.states(); ++i)
          next[first + lane][i] = outputs_[i * kMaxLanes + lane];
      }
    }
  }
}

}  // namespace trmpc
