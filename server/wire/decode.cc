#include "server/wire/decode.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format.h>

#include "core/base/status.h"

namespace trmpc::server {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::internal::WireFormat;
using google::protobuf::internal::WireFormatLite;

// Two bytes on the wire can become an object of a hundred. Packed floats count as one field.
constexpr int64_t kMaxFields = 1'000'000;

absl::Status Malformed(const Descriptor& type) {
  return Invalid("the request is not a well-formed {}", type.full_name());
}

// Its depth is bounded, since no message of ours contains itself.
absl::Status Inspect(std::string_view bytes, const Descriptor& type, int64_t& fields) {
  google::protobuf::io::CodedInputStream input(reinterpret_cast<const uint8_t*>(bytes.data()),
                                               static_cast<int>(bytes.size()));
  while (input.CurrentPosition() < bytes.size()) {
    const uint32_t tag = input.ReadTag();
    const int number = WireFormatLite::GetTagFieldNumber(tag);
    const WireFormatLite::WireType wire_type = WireFormatLite::GetTagWireType(tag);
    if (number == 0 || wire_type > WireFormatLite::WIRETYPE_FIXED32) return Malformed(type);
    const FieldDescriptor* field = type.FindFieldByNumber(number);
    if (field == nullptr) {
      return absl::UnimplementedError(fmt::format(
          "this server (trmpc {}) knows no field {} in {}; the request comes from a newer client, "
          "so update the server or leave that feature out",
          TRMPC_VERSION, number, type.full_name()));
    }
    const WireFormatLite::WireType expected = WireFormat::WireTypeForFieldType(field->type());
    const bool delimited = wire_type == WireFormatLite::WIRETYPE_LENGTH_DELIMITED;
    if (wire_type != expected && !(delimited && field->is_packable())) return Malformed(type);

    ++fields;
    if (delimited) {
      int size = 0;
      if (!input.ReadVarintSizeAsInt(&size)) return Malformed(type);
      const int start = input.CurrentPosition();
      if (!input.Skip(size)) return Malformed(type);
      if (expected == WireFormatLite::WIRETYPE_VARINT) fields += size;
      if (field->message_type() != nullptr) {
        TRMPC_RETURN_IF_ERROR(Inspect(bytes.substr(start, size), *field->message_type(), fields));
      }
    } else if (!WireFormatLite::SkipField(&input, tag)) {
      return Malformed(type);
    }
    if (fields > kMaxFields) {
      return TooLarge("the request has over {} fields; send numbers packed", kMaxFields);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Decode(std::string_view bytes, google::protobuf::Message& message) {
  const Descriptor& type = *message.GetDescriptor();
  int64_t fields = 0;
  TRMPC_RETURN_IF_ERROR(Inspect(bytes, type, fields));
  if (message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return Invalid("{}; is every string in UTF-8?", std::string(Malformed(type).message()));
}

}  // namespace trmpc::server
