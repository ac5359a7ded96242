// Controls the cart inside this process, with dynamics and cost written in C++.
#include "cart.h"
#include "trmpc/solver.h"

class CartModel : public trmpc::Model {
 public:
  explicit CartModel(double goal) : goal_(goal) {}

  const trmpc::ModelShape& shape() const override { return shape_; }
  std::span<const trmpc::ControlLimits> limits() const override { return {&limits_, 1}; }
  void Begin(const trmpc::Moment& start) override { start_ = {{start.state[0], start.state[1]}}; }

  void Evaluate(const trmpc::Batch& batch, double* costs, double* /*violations*/) const override {
    for (int sample = 0; sample < batch.count; ++sample) {
      Cart cart = start_;
      costs[sample] = 0;
      for (int step = 0; step < shape_.horizon; ++step) {
        const double force = batch.controls[step * batch.stride + sample];
        const auto [x, v] = cart.state;
        costs[sample] += (x - goal_) * (x - goal_) + 0.1 * v * v + 0.01 * force * force;
        cart.Push(force);
      }
    }
  }

 private:
  trmpc::ModelShape shape_{.states = {"x", "v"}, .controls = {"force"}, .horizon = 30, .dt = kDt};
  trmpc::ControlLimits limits_{.lower = -1, .upper = 1};
  double goal_;
  Cart start_;
};

int main() {
  CartModel model(/*goal=*/2);
  const auto solver = trmpc::Solver::Create(model);
  if (Failed(solver)) return 1;

  Cart cart;
  for (int tick = 0; tick < kTicks; ++tick) {
    const auto result = (*solver)->Step({.state = cart.state});
    if (Failed(result)) return 1;
    cart.Push((*result)->control[0]);
  }
  cart.Print();
}
