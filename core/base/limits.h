#pragma once

#include <cstdint>

namespace trmpc {

// The limits that docs/language.md states. Each is far above what real robots need, and low enough
// that a job at the limit takes seconds and not minutes.
inline constexpr int kMaxTextBytes = 4 << 20;
inline constexpr int kMaxNameBytes = 128;
inline constexpr int kMaxStatementTokens = 400'000;
inline constexpr int kMaxNesting = 200;
inline constexpr int kMaxArraySize = 65'536;
inline constexpr int kMaxArrayRank = 4;
inline constexpr int kMaxGraphNodes = 500'000;
inline constexpr int64_t kMaxExpansionWork = 5'000'000;
inline constexpr int kMaxKernelOperations = 100'000;
inline constexpr int kMaxGuardedOperations = 200'000;  // With those that are mostly jumped over
inline constexpr int kMaxStates = 1024;
inline constexpr int kMaxControls = 256;
inline constexpr int kMaxLevels = 64;  // Of a discrete control
inline constexpr int kMaxTerms = 1024;
inline constexpr int kMaxTables = 64;
inline constexpr int kMaxTrackers = 64;
inline constexpr int kMaxSweptPoints = 256;
inline constexpr int kMaxSolveSize = 32;
inline constexpr int kMaxHorizon = 1024;
inline constexpr int kMaxPlanSize = 4096;  // horizon x controls
inline constexpr int kMaxSubsteps = 256;
inline constexpr int kMaxBodies = 512;
inline constexpr int kMaxDofs = 128;
inline constexpr int kMaxGeoms = 1024;  // And sites
inline constexpr int kMaxLinks = 256;   // Tendons, couplings and actuators, each
inline constexpr int kMaxPairs = 1024;
inline constexpr int kMaxSolverIterations = 100;
inline constexpr int kMaxEstimates = 64;        // Elements of params
inline constexpr int kMaxFilteredStates = 192;  // With `estimate` or `noise`
inline constexpr int kMaxSimulationSteps = 10'000'000;

inline constexpr int kMaxSamples = 1 << 20;
inline constexpr int kMaxIterations = 1000;
inline constexpr int kMaxBuffer = 64;
inline constexpr int kMaxDraws = 64;
inline constexpr int kMaxRefinePasses = 100;
inline constexpr double kMaxMagnitude = 1e30;  // Of a bound, an option or a stored plan

// An equality holds within the first, plus the second's share of the sizes of its terms.
inline constexpr double kEqualityTolerance = 1e-8, kRelativeEqualityTolerance = 1e-9;
inline constexpr int kMaxRefinedVariables = 96;  // States + 2 x controls

inline constexpr int kMaxMapCells = 1 << 24;  // float32 counts no further.
inline constexpr int kMaxPathPoints = 1'000'000;
inline constexpr int kMaxReferenceValues = 1 << 20;

}  // namespace trmpc
