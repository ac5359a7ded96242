#pragma once

#include "cli/load/robot.h"

namespace trmpc::cli {

void PrintLoadReport(RobotLog log, int robots, double rate, bool json);

}  // namespace trmpc::cli
