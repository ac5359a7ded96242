#include "clients/cpp/race.h"

#include <cmath>
#include <random>

#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {
namespace {

// If every second connection goes to a dead server, a robot needs a dozen tries within its plan.
constexpr double kShortestStagger = 0.02;
constexpr double kStaggerGrowth = 1.1;
constexpr double kLongestStagger = 0.5;
constexpr double kRoundTripsToConnect = 3;  // TCP, TLS and the greeting
constexpr double kSecondsForATry = 4;
constexpr double kSecondsBetweenLooks = 1e-3;

// None at first, then from 2 ms up to 0.2 s, spread so that a fleet does not knock in step.
double Backoff(int failures) {
  thread_local std::minstd_rand random(std::random_device{}());
  if (failures <= 1) return 0;
  return std::min(0.2, std::ldexp(1e-3, std::min(failures, 10))) *
         std::uniform_real_distribution(0.5, 1.0)(random);
}

}  // namespace

std::optional<Race::Winner> Race::Advance(Clock::time_point deadline) {
  v1::ControlResponse response;
  do {
    if (tries_.empty()) Channel::WaitUntil(std::min(next_start_, deadline));
    const Clock::time_point now = Clock::now();
    if (now >= next_start_) Start(now);
    for (auto one = tries_.begin(); one != tries_.end(); ++one) {
      // It waits for the newest, and only looks at the others.
      Clock::time_point until = std::min(deadline, next_start_);
      if (tries_.size() > 1) until = std::min(until, After(kSecondsBetweenLooks, now));
      if (&*one != &tries_.back()) until = now;
      Stream::Event event = one->stream->Receive(response, until);
      if (event == Stream::Event::kSent) event = one->stream->Receive(response, until);

      if (event == Stream::Event::kMessage) {
        round_trip_ = std::min(round_trip_, SecondsSince(one->began));
        last_winner_ = one->server;
        Winner winner = {std::move(one->stream), response.has_step_all()};
        tries_.clear();
        return winner;
      }
      if (event == Stream::Event::kTimeout && now < After(kSecondsForATry, one->began)) continue;
      Fail(event == Stream::Event::kEnded
               ? one->stream->status()
               : absl::UnavailableError(channels_[one->server]->address() + " does not answer"));
      one->stream->ShunConnection();
      tries_.erase(one);
      if (tries_.empty()) next_start_ = After(Backoff(failures_));
      return std::nullopt;
    }
  } while (Clock::now() < deadline);
  return std::nullopt;
}

void Race::Start(Clock::time_point now) {
  for (const Try& waiting : tries_) waiting.stream->ShunConnection();
  auto stream =
      std::make_unique<Stream>(channels_[next_server_], "/trmpc.v1.ControllerService/Control");
  v1::ControlRequest greeting;
  greeting.mutable_step_all();
  stream->Send(greeting);
  tries_.push_back({std::move(stream), next_server_, now});
  next_server_ = (next_server_ + 1) % channels_.size();
  stagger_ = std::clamp(std::max(kStaggerGrowth * stagger_, kRoundTripsToConnect * round_trip_),
                        kShortestStagger, kLongestStagger);
  next_start_ = After(std::max(stagger_, std::exchange(head_start_, 0)), now);
}

void Race::Restart(absl::Status cause, bool elsewhere, double head_start) {
  Fail(std::move(cause));
  next_server_ = (last_winner_ + (elsewhere ? 1 : 0)) % channels_.size();
  next_start_ = After(Backoff(failures_));
  head_start_ = elsewhere ? 0 : head_start;
  stagger_ = 0;
}

void Race::Fail(absl::Status cause) {
  cause_ = cause.ok() ? absl::UnavailableError("the server ended the stream") : std::move(cause);
  ++failures_;
}

}  // namespace trmpc::client
