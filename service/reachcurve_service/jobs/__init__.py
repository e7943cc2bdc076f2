"""The work behind the routes: the job queue's consumers, and the worker processes."""
