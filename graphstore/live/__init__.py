"""The live layer in Redis: its layout, its writer, and the replica that each process keeps."""
