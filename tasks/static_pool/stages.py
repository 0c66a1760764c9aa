"""The stages of the static pool.

counts = pool_counts(scale=rating_scale)
static_pool(counts=counts, scale=rating_scale)
"""

from ..stage import Stage

pool_counts = Stage(
    "pool_counts",
    "static_pool.counting:count",
    settings=[
        "static_pool.approved_models",
        "static_pool.min_exposure",
        "static_pool.max_herfindahl",
    ],
    book=True,
)
static_pool = Stage("static_pool", "static_pool.steps:validate", settings=["static_pool"])
