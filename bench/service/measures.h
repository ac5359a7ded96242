#pragma once

#include <nlohmann/json.hpp>

// Each starts the servers that it needs, as processes on loopback, and returns its figures.
namespace trmpc::bench {

using Figures = nlohmann::ordered_json;

// Against a bare echo (speed.cc)
Figures BackToBack();
Figures Paced();
Figures AfterSilence();
Figures SplitStep();

// Many clients that never pause (throughput.cc)
Figures Throughput();

// One of them. Each SIGUSR1 starts or stops its calls; it lives until it is killed.
[[noreturn]] void CallFlatOut(bool echo, const std::string& address);

// A step with a watcher against one without (watching.cc)
Figures Watched();
Figures WatchedPaced();

// Its watcher, which asks for frames of the newest session until it is killed.
[[noreturn]] void WatchFlatOut(const std::string& address);

// What sessions cost (footprint.cc)
Figures IdleSessions();
Figures TenTimesTheSessions();
Figures Soak();

// Robots in real time, through `trmpc load` (drills.cc)
Figures FullFleet();
Figures Overload();
Figures Hung();
Figures CutOff();
Figures Upgrade();
Figures BadNeighbours();
Figures Kill();
Figures RollingRestart();

}  // namespace trmpc::bench
