#pragma once

#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {

// Makes `older` have the effect of itself followed by `newer`. Maps move; they are not copied.
void Merge(v1::Values newer, v1::Values& older);
void Merge(const v1::Options& newer, v1::Options& older);

// Clears the options that `in_force` does not set.
void DropOthers(const v1::Options& in_force, v1::Options& options);

// Writes each patch into its map, if `values` holds that map. Only for patches that a server took.
void FoldPatches(v1::Values& values);

// Drops the patches of one map, which a whole map is about to replace.
void DropPatches(const std::string& map, v1::Values& values);

}  // namespace trmpc::client
