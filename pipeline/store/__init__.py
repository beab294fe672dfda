"""Results on a disk or in a bucket. Only the driver writes, in files that appear whole or not at all."""

from pipeline.store.folder import StoreError
from pipeline.store.store import Store

__all__ = ["Store", "StoreError"]
