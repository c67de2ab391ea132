"""The byte counts behind the memory budget. None of them changes a result.

A method states its own in its `footprint`. Sizes that show in a file's bytes, and so must never
change, stand beside the code that writes the file.
"""

MIB = 1 << 20

# For the kernels' compiler, the writers' libraries and the allocator's slack.
RESERVE = 200 * MIB
# Address space that libraries and threads' stacks take later, and leave mostly untouched.
UNTOUCHED_BYTES = 64 * MIB
# Probability, marker, correlation and log odds of a pair, in a block or as `infer` keeps it.
BYTES_PER_SCORE = 16
# The same without the log odds: the least that a pair takes in a work directory.
BYTES_PER_STORED_SCORE = 12

# One of the best pairs, with its place in the block; and a marker's name while it is stored.
BYTES_PER_BEST_PAIR, BYTES_PER_STORED_NAME = 20, 64
# Edges sorted at once. Fewer would make too many runs to merge, and more are no faster.
FEWEST_EDGES, MOST_EDGES = 1 << 19, 1 << 24
# One batch of edges as Python strings, which GraphML needs.
EDGE_BATCH_BYTES = 100 * MIB
# SciPy, and the vectors of the edges that --tests has in hand.
TESTING_BYTES = 100 * MIB
# The report's best edges and genome map; then jinja2 and the page as text.
DIGEST_BYTES, RENDERING_BYTES = 64 * MIB, 100 * MIB
# matplotlib and one figure.
PLOTTING_BYTES = 100 * MIB
# pyarrow's Parquet writer holds this much for each column chunk and each column, as measured.
FOOTER_BYTES_PER_CHUNK, BYTES_PER_COLUMN = 2000, 2500
