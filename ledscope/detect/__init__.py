"""Which chip, if any, the traffic is for.

`score` rates one address's traffic against one part, `variants` and `foreign` argue for and
against, `evidence` gathers those for an address, and `detector` decides.
"""
