// Controls the cart through a server: remote [ADDRESS]
#include "cart.h"
#include "trmpc/client.h"

int main(int argc, char** argv) {
  namespace client = trmpc::client;
  const auto server = client::Client::Connect({.address = argc > 1 ? argv[1] : "127.0.0.1:50051"});
  if (Failed(server)) return 1;
  client::SessionOptions options;
  options.values.SetParam("goal", 2);
  auto session = server->Open(client::Problem::FromText(kCartProblem), options);
  if (Failed(session)) return 1;

  Cart cart;
  for (int tick = 0; tick < kTicks; ++tick) {
    const auto reply = session->Step(cart.state);
    if (Failed(reply)) return 1;
    cart.Push(reply->control[0]);
  }
  cart.Print();
}
