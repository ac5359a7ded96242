// core_benchmark [--cpu=avx2] [Google Benchmark's flags]
#include <hwy/targets.h>

#include "bench/core/tasks.h"

int main(int argc, char** argv) {
  benchmark::SetDefaultTimeUnit(benchmark::kMicrosecond);
  benchmark::Initialize(&argc, argv);
  if (argc == 2 && std::string(argv[1]) == "--cpu=avx2") {
    trmpc::bench::cpu = "avx2";
    hwy::DisableTargets(HWY_AVX3);
  } else if (benchmark::ReportUnrecognizedArguments(argc, argv)) {
    return 2;
  }
  benchmark::RunSpecifiedBenchmarks();
}
