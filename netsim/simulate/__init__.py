"""Simulating a world: from its snapshots to its routes, its tables and its verdict.

`job` plans the work, with the help of `strategies` and `chunking`. `execute` runs it on a pool of workers.
Each worker runs `chunk_task`, which uses `routing` and the `collectors`. `summary` then computes the results.
"""
