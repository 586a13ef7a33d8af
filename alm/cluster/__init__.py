"""The same pieces of work in other processes: on this machine, or on a Dask cluster."""
