#include "cli/study/study_files.h"

#include "cli/pages/page.h"
#include "cli/simulation/output_file.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

constexpr const char* kRunsFile = "runs.csv";
constexpr const char* kSummaryFile = "summary.csv";
constexpr const char* kPairsFile = "pairs.csv";
constexpr const char* kPageFile = "study.html";

}  // namespace

absl::StatusOr<StudyFiles> StudyFiles::Create(const std::filesystem::path& folder,
                                              const TrialFlags& flags, int experiments) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    return Invalid("cannot make the folder '{}': {}", Printable(folder.string()), error.message());
  }
  for (const char* name : {kRunsFile, kSummaryFile, kPairsFile, kPageFile}) {
    TRMPC_RETURN_IF_ERROR(CheckWritable(folder / name));
  }
  StudyFiles files;
  files.folder_ = folder;
  files.page_ = {{"runs", flags.runs},
                 {"seed", std::to_string(flags.seed)},  // JavaScript would round it.
                 {"planned", experiments},
                 {"experiments", Json::array()}};
  return files;
}

absl::Status StudyFiles::Add(const Experiment& experiment, const std::vector<Cell>& cells) {
  const Tables tables = Tables::Of(experiment, cells);
  AppendCsv(tables.runs, runs_);
  AppendCsv(tables.summary, summary_);
  AppendCsv(tables.pairs, pairs_);

  Json fixed = ObjectOf(experiment.fixed);
  fixed.update(ObjectOf(ListOptions(experiment.trial.options)));
  fixed.update(ObjectOf(ListConditions(experiment.trial.plant)));
  if (experiment.trial.plant.steps > 0) fixed["steps"] = experiment.trial.plant.steps;
  page_["experiments"].push_back({{"problem", experiment.trial.problem->info.name},
                                  {"name", experiment.name},
                                  {"fixed", fixed},
                                  {"axis", experiment.axis},
                                  {"baseline_value", experiment.baseline_value},
                                  {"plots", experiment.plots},
                                  {"summary", tables.summary},
                                  {"pairs", tables.pairs}});

  TRMPC_RETURN_IF_ERROR(ReplaceFile(folder_ / kRunsFile, runs_));
  TRMPC_RETURN_IF_ERROR(ReplaceFile(folder_ / kSummaryFile, summary_));
  TRMPC_RETURN_IF_ERROR(ReplaceFile(folder_ / kPairsFile, pairs_));
  return ReplaceFile(folder_ / kPageFile, MakePage({"study.js"}, page_));
}

}  // namespace trmpc::cli
