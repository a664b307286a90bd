"""A BLAS thread for each core in each process would fight over the cores."""

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""For the environment of every process, before it loads numpy."""
