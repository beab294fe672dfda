"""The instances that have names: Taillard's 120, the 480 SSD ones, 120 DD, 480 VRF, and generated ones.

``taillard.csv`` holds the seeds of Taillard (1993). ``ssd_sha256.csv`` holds the checksums of the
instances of Ruiz, Maroto and Alcaraz (2005), as published in the repository PyJobShop/Experiments. ``vrf.csv``
holds the seeds of Vallada, Ruiz and Framinan (2015), and the sum of the times that each must give.
"""

from nwfsp.benchmarks.catalogue import Benchmark, catalogue, generated_name, lookup, matching

__all__ = ["Benchmark", "catalogue", "generated_name", "lookup", "matching"]
