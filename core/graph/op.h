#pragma once

#include <cstdint>

namespace trmpc {

// Every value is a number. Conditions give 1 or 0, and read any number but 0 as true.
enum class Op : uint8_t {
  kConstant,
  kInput,
  // One operand.
  kNeg,
  kAbs,
  kSign,
  kFloor,
  kRound,  // Halves go to the even neighbour.
  kSqrt,
  kSin,
  kCos,
  kTan,
  kAsin,
  kAcos,
  kAtan,
  kSinh,
  kCosh,
  kTanh,
  kExp,
  kExpm1,
  kErf,
  kLog1p,
  kLog,
  kWrap,
  kHold,  // Its operand, but with the derivative 0.
  kNot,
  kLookup,      // Element of a table of doubles; the index is clamped, and NaN reads as 0.
  kLookupCell,  // The same, in a table of floats.
  kResult,      // The last value of variable `index` of a kLoop
  // Two operands.
  kAdd,
  kSub,
  kMul,
  kDiv,
  kMod,  // With the sign of the divisor.
  kPow,
  kMin,  // NaN if either operand is.
  kMax,
  kAtan2,
  kHypot,
  kLess,
  kLessEqual,
  kEqual,
  kAnd,
  kOr,
  // Three operands.
  kSelect,
  kCarry,  // A loop's variable: its first value, its next value, and the next variable or 0
  kLoop,   // Its first kCarry, whether to go round again, and the most rounds. See loop.h.
  // Five operands: the fields of a CellMove, and `outside`. See HighestCell.
  kHighestCell,
  // Six operands: the fields of a PathIndex::Move. See PathIndex::Nearest.
  kNearestSegment,
};

inline constexpr int kMostOperands = 6;

constexpr int Arity(Op op) {
  return op <= Op::kInput         ? 0
         : op <= Op::kResult      ? 1
         : op <= Op::kOr          ? 2
         : op <= Op::kLoop        ? 3
         : op == Op::kHighestCell ? 5
                                  : 6;
}

constexpr bool IsLoopPart(Op op) {
  return op == Op::kResult || op == Op::kCarry || op == Op::kLoop;
}

constexpr bool IsCondition(Op op) { return op == Op::kNot || (op >= Op::kLess && op <= Op::kOr); }

constexpr bool ReadsTable(Op op) {
  return op == Op::kLookup || op == Op::kLookupCell || op == Op::kHighestCell ||
         op == Op::kNearestSegment;
}

// The meaning of each operation that reads no table and is no part of a loop, by libm. All else is
// tested against this.
double ApplyOp(Op op, double a, double b = 0, double c = 0);

// Where the leaves of a graph come from.
enum class Input : uint8_t {
  // These differ between samples.
  kState,
  kControl,
  kPreviousControl,
  kTracker,  // What a path function or `highest` remembers from the step before.
  // These differ between the steps of a plan.
  kReference,
  kClock,  // Indexed by ClockSlot.
  // These hold for a whole plan.
  kValue,       // Params, row counts, and the geometry of maps and paths. Tables count as values.
  kStepLength,  // Seconds to integrate: dt, or less to bridge a delay.
  // These exist in simulation only.
  kDraw,
  kCell,  // x and y of the map cell that is being filled.
  // The variables of loops, from the outermost kind to the innermost.
  kSubstepVariable,
  kStageVariable,  // Of the stages of a Runge-Kutta step
  kSolverVariable,
};
inline constexpr int kInputKinds = static_cast<int>(Input::kCell) + 1;  // Those that are given

enum ClockSlot { kAheadSlot, kTimeSlot, kStepIndexSlot, kClockSlots };

// A set of kinds of input.
using InputSet = uint16_t;
template <typename... Kinds>
constexpr InputSet SetOf(Kinds... kinds) {
  return (0 | ... | (1 << static_cast<int>(kinds)));
}
inline constexpr InputSet kSampleInputs =
    SetOf(Input::kState, Input::kControl, Input::kPreviousControl, Input::kTracker);
inline constexpr InputSet kLoopInputs =
    SetOf(Input::kSubstepVariable, Input::kStageVariable, Input::kSolverVariable);
inline constexpr InputSet kStepInputs = SetOf(Input::kReference, Input::kClock);

}  // namespace trmpc
