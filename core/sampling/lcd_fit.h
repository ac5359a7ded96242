#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace trmpc {

// The axes that `count` centred points span. A single point gets one, to be stored on.
constexpr int LcdRank(int count, int dimension) { return std::clamp(count - 1, 1, dimension); }

// Whether FitLcd has a closed form for this size, so that its result is not worth keeping.
bool LcdHasClosedForm(int count, int dimension);

// The most points that FitLcd takes.
int MaxLcdFitCount(int dimension);

// Centred points near N(0, I) in LcdDistance, a row of LcdRank coordinates each. Runs on the
// calling thread, and bounds its work by counting, never by the clock: the result depends on the
// arguments and on LcdFitFingerprint alone.
std::vector<double> FitLcd(int count, int dimension);

// Tells apart the builds and CPUs whose fits may differ in any bit.
uint64_t LcdFitFingerprint();

}  // namespace trmpc
