#pragma once

#include <gtest/gtest.h>

#include <string>

namespace trmpc::testing {

// What must hold of Algorithm 1 and of the default alike.
class EitherPreset : public ::testing::TestWithParam<std::string> {};

}  // namespace trmpc::testing
