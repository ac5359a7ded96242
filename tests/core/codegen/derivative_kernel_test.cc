#include <cmath>
#include <map>

#include "tests/core/codegen/kernels.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

// Holds Linearize against central differences of Advance, also for the entries that it leaves out.
class DerivativeCheck {
 public:
  DerivativeCheck(const std::string& text, const Target& target)
      : kernel_(text, target, false, true) {
    states_ = kernel_.model.shape().states.size();
    kernel_.Begin(std::vector<double>(states_, 0.3));
    derivatives_ = kernel_.model.derivatives();
    derivatives_->Start();
    sparsity_ = &derivatives_->sparsity();
    variables_ = states_ + 2 * kernel_.model.limits().size();
    stride_ = RoundUp(kernel_.model.shape().horizon + 1, kMaxLanes);
    AlignedVector<double> inputs((variables_ + sparsity_->constraints) * stride_);
    for (size_t i = 0; i < inputs.size(); ++i) inputs[i] = Input(i / stride_);
    results_.resize(sparsity_->results() * stride_);
    derivatives_->Linearize(inputs.data(), stride_, results_.data());
  }

  bool differenced() const {
    return Must(kernel_.compiled.GetKernels(false, true)).derivatives->scratch_size() > 0;
  }

  void Run() {
    const Sparsity& s = *sparsity_;
    std::vector<Sparsity::Entry> slopes;
    for (const int variable : s.slopes) slopes.push_back({0, variable});
    ExpectSlopes(slopes, s.slopes_at(), s.carried + Sparsity::kCost, 1);
    ExpectSlopes(s.dynamics, s.dynamics_at(), 0, states_);
    ExpectSlopes(s.edge_slopes, s.edge_slopes_at(), s.carried + Sparsity::kSums, s.edges.size());
    const auto curvatures = Entries(s.curvatures, s.curvatures_at());
    constexpr double kNudge = 1e-4;
    for (int a = 0; a < variables_; ++a) {
      for (int b = a; b < variables_; ++b) {
        double expected = 0;
        for (const double i : {1, -1}) {
          for (const double j : {1, -1})
            expected +=
                i * j * Lagrangian(At(a, i * kNudge, b, j * kNudge)) / (4 * kNudge * kNudge);
        }
        const double found = curvatures.contains({a, b}) ? curvatures.at({a, b}) : 0;
        EXPECT_NEAR(found, expected, 1e-5 * (1 + std::abs(expected))) << a << " " << b;
      }
    }
  }

 private:
  static constexpr int kStep = 2;
  static double Input(size_t row) { return 0.5 + 0.4 * std::sin(3 * row + 1); }

  std::vector<double> At(int a, double by_a, int b = 0, double by_b = 0) {
    AlignedVector<double> in(variables_ * kMaxLanes), out(sparsity_->step_results() * kMaxLanes);
    for (size_t row = 0; row < variables_; ++row)
      in[row * kMaxLanes] = Input(row) + (row == a ? by_a : 0) + (row == b ? by_b : 0);
    derivatives_->Advance(kStep, 1, in.data(), out.data());
    std::vector<double> values;
    for (size_t i = 0; i < out.size(); i += kMaxLanes) values.push_back(out[i]);
    return values;
  }

  double Lagrangian(const std::vector<double>& values) const {
    double sum = values[sparsity_->carried + Sparsity::kCost];
    for (int edge = 0; edge < sparsity_->constraints; ++edge)
      sum += Input(variables_ + edge) * values[sparsity_->carried + Sparsity::kSums + edge];
    return sum;
  }

  std::map<std::pair<int, int>, double> Entries(std::span<const Sparsity::Entry> entries,
                                                size_t first) const {
    std::map<std::pair<int, int>, double> values;
    for (const auto [of, by] : entries) values[{of, by}] = results_[first++ * stride_ + kStep];
    return values;
  }

  void ExpectSlopes(std::span<const Sparsity::Entry> entries, int first, int output, size_t count) {
    auto found = Entries(entries, first);
    for (int by = 0; by < variables_; ++by) {
      const std::vector<double> above = At(by, 1e-5), below = At(by, -1e-5);
      for (int of = 0; of < count; ++of) {
        const double expected = (above[output + of] - below[output + of]) / 2e-5;
        EXPECT_NEAR((found[{of, by}]), expected, 1e-5 * (1 + std::abs(expected)))
            << output + of << " by " << by;
      }
    }
  }

  KernelUnderTest kernel_;
  Derivatives* derivatives_;
  const Sparsity* sparsity_;
  size_t states_, variables_, stride_;
  AlignedVector<double> results_;
};

TEST(DerivativeKernel, AgreesWithFiniteDifferences) {
  ForEachKernelKind([](const Target& target, bool single) {
    if (single) return;
    DerivativeCheck check(Builtin("cartpole") +
                              "cost drift = (x - ahead * prev(force))^2 + abs(x * v - 3)\n"
                              "require near: hypot(x, force) < 3 and sin(phi) * v == 0.1",
                          target);
    EXPECT_FALSE(check.differenced());
    check.Run();
  });
}

TEST(DerivativeKernel, DifferencesWhatIsTooLargeToCompile) {
  const std::string text = R"(
dt 0.1
horizon 6
integrator euler
state s[10]
control u[2] in [-1, 1]
param W1[24, 12] = [[0.3 * sin(i * (j + 1) + 1) for j in range(12)] for i in range(24)]
param W2[24, 24] = [[0.2 * cos(i + j * j) for j in range(24)] for i in range(24)]
let hidden = tanh(W2 @ tanh(W1 @ concat(s, u)))
der s = hidden[:10]
cost learnt = dot(hidden, hidden)
require safe: hidden[10:] < 0.9
)";
  DerivativeCheck check(text, Must(FindTarget("native")));
  EXPECT_TRUE(check.differenced());
  check.Run();
}

}  // namespace
}  // namespace trmpc::testing
