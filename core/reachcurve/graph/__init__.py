"""The sharded, memory-mapped graph: storing, building and generating one."""
