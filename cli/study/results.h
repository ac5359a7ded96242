#pragma once

#include <string>
#include <vector>

#include "cli/simulation/closed_loop.h"
#include "cli/simulation/json.h"
#include "cli/study/experiment.h"

namespace trmpc::cli {

struct StudyRun {
  Outcome outcome;
  double solve_us = 0;  // The median step, which other load on the machine hardly moves
};
using Cell = std::vector<StudyRun>;

// Each table is an array of flat objects with the same keys: the rows of one CSV file.
struct Tables {
  static Tables Of(const Experiment& experiment, const std::vector<Cell>& cells);

  Json runs = Json::array();
  Json summary = Json::array();  // A row a cell, in order
  Json pairs = Json::array();    // Each cell against each that differs only in method or in value
};

// Appends `table`'s rows, after a header if `csv` is empty. What is not finite stays empty.
void AppendCsv(const Json& table, std::string& csv);

// A line a cell, with its cost against its baseline's.
void PrintCells(const Experiment& experiment, const std::vector<Cell>& cells);

}  // namespace trmpc::cli
