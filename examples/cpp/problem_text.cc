// Controls the cart inside this process, with no server, from problem text.
#include "cart.h"
#include "trmpc/engine.h"

int main() {
  const auto engine = trmpc::Engine::Create();
  if (Failed(engine)) return 1;
  trmpc::Values values;
  values.params["goal"] = {.values = {2}};
  const auto controller = (*engine)->Open({"cart", kCartProblem}, {.seed = 1}, values);
  if (Failed(controller)) return 1;

  Cart cart;
  for (int tick = 0; tick < kTicks; ++tick) {
    const auto result = (*controller)->Step({.state = cart.state, .time = tick * kDt});
    if (Failed(result)) return 1;
    cart.Push((*result)->control[0]);
  }
  cart.Print();
}
