from nwfsp.benchmarks import lookup
def load(n): return lookup(n).build()
load_all=load
