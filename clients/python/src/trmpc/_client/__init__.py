"""Opens sessions: the logic of both clients, and the blocking one. The other is trmpc.aio."""
