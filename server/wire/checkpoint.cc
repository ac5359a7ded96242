#include "server/wire/checkpoint.h"

#include "core/base/status.h"
#include "server/crypto.h"
#include "server/wire/checkpoint.pb.h"
#include "server/wire/convert.h"
#include "server/wire/decode.h"

namespace trmpc::server {
namespace {

constexpr std::string_view kCheckpointMagic = "trmpc";
// Versions differ in the solver's memory alone, which the engine migrates.
constexpr uint8_t kCheckpointVersion = 2;
constexpr size_t kCheckpointHeaderBytes = kCheckpointMagic.size() + 1 + kSha256Bytes;

}  // namespace

std::string SealCheckpoint(std::string body) {
  body.insert(0, std::string(kCheckpointMagic) + char{kCheckpointVersion} + Sha256(body));
  return body;
}

std::string EncodeCheckpoint(Checkpoint checkpoint) {
  Snapshot& snapshot = checkpoint.snapshot;
  checkpoint::Body body;
  body.mutable_problem()->set_name(snapshot.source.name);
  body.mutable_problem()->set_file_contents(std::move(snapshot.source.text));
  ToWire(snapshot.options, *body.mutable_options());
  ToWire(std::exchange(snapshot.values, {}), *body.mutable_values());
  body.mutable_memory()->Assign(snapshot.memory.begin(), snapshot.memory.end());
  *body.mutable_last_step() = std::move(checkpoint.last_step);
  body.mutable_tuned_params()->Assign(checkpoint.tuned_params.begin(),
                                      checkpoint.tuned_params.end());
  body.set_tuned_options(checkpoint.tuned_options);
  return SealCheckpoint(body.SerializeAsString());
}

absl::StatusOr<Checkpoint> DecodeCheckpoint(std::string_view bytes) {
  if (bytes.size() < kCheckpointHeaderBytes || !bytes.starts_with(kCheckpointMagic)) {
    return Invalid("the checkpoint is damaged, or is none: its header is missing");
  }
  if (const uint8_t version = bytes[kCheckpointMagic.size()];
      version < 1 || version > kCheckpointVersion) {
    return Invalid("the checkpoint has format {}, and this server reads formats 1 to {}", version,
                   kCheckpointVersion);
  }
  const std::string_view encoded = bytes.substr(kCheckpointHeaderBytes);
  if (bytes.substr(kCheckpointMagic.size() + 1, kSha256Bytes) != Sha256(encoded)) {
    return Invalid("the checkpoint is damaged: its checksum does not match");
  }
  checkpoint::Body body;
  TRMPC_RETURN_IF_ERROR(Decode(encoded, body));

  Checkpoint checkpoint;
  TRMPC_ASSIGN_OR_RETURN(checkpoint.snapshot.source, FromWire(body.problem()));
  TRMPC_ASSIGN_OR_RETURN(checkpoint.snapshot.options, FromWire(body.options()));
  TRMPC_ASSIGN_OR_RETURN(checkpoint.snapshot.values, TakeValues(*body.mutable_values()));
  checkpoint.snapshot.memory.assign(body.memory().begin(), body.memory().end());
  checkpoint.last_step = std::move(*body.mutable_last_step());
  checkpoint.tuned_params = {body.tuned_params().begin(), body.tuned_params().end()};
  checkpoint.tuned_options = body.tuned_options();
  return checkpoint;
}

}  // namespace trmpc::server
