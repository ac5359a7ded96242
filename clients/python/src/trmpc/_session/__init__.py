"""A session's steps, and what keeps it alive across streams and servers."""
