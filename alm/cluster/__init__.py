"""The same pieces of work on a Dask cluster. Dask is imported only when a cluster is opened."""

from alm.cluster.client import Cluster

__all__ = ["Cluster"]
