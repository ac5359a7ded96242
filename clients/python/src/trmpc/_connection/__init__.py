"""Reaches a server, or starts one, and carries calls over gRPC."""
