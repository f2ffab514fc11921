"""The constants that shape the estimators' default analysis, each with its reason.

``python -m benchmarks.sensitivity`` shows how the scores move when one of them is changed.
"""

# The metric.
# n rows can estimate about this times sqrt(n) principal axes. More bring in noise; fewer lose small classes.
AXES_PER_ROOT = 2.5
# Each round finds better neighbours. Most of the gain comes in the first few.
METRIC_ROUNDS = 4
# The share of Euclidean distance that is kept, so that no direction is stretched without limit.
METRIC_SHRINKAGE = 0.1
# Axes of white noise are shrunk, not removed: a graph on a line breaks at every chance gap.
NOISE_SHRINKAGE = 0.5

# The neighbours whose mean is the first guess at a missing cell. Fewer are noisy, and more blur the clusters.
DONORS = 10

# The graph.
# Neighbours per doubling of n. A connected graph needs about 1, and their overlap is noisy with so few.
NEIGHBORS_PER_DOUBLING = 1.3
# More neighbours cost time, and reach across narrow gaps.
MAX_NEIGHBORS = 12
# The power of the overlap in an edge's weight. Weak edges must be much weaker, since they are many.
OVERLAP_POWER = 2.0
# Rows closer than this share of the usual distance between neighbours are copies of one record.
COPY_DISTANCE = 0.02
# With fewer distinct rows than this, their copies are all the evidence there is, and count one by one.
FEWEST_RECORDS = 12
# The power of the share of mixtures that keep an edge's ends together: an edge that half cut is nearly gone.
CONSENSUS_POWER = 4.0
# The power fades below this share of noise between neighbours, to 0 at a third of it: the graph knows better.
CONSENSUS_NOISE = 0.2
# Rows for each column. On wider data the mixtures split large classes along axes that mark no class.
CONSENSUS_ROWS = 2.0
# What is left of an edge that every mixture cuts, so that the path still ends in one cluster.
CONSENSUS_FLOOR = 0.01

# The levels.
# A cluster has at least this times sqrt(n) rows: it grows with n, but more slowly than a fixed share.
SIZE_PER_ROOT = 0.5
# The finest ratio between gammas. A level that lasts less long is not found again in other samples.
GAMMA_STEP = 1.2
# A long-lived level is judged within this factor of its start: samples have formed it, and not yet lost it.
GAMMA_REACH = 5.0
# With k given, each cluster's cut is raised by the edges of up to this many rows, to discount small pockets.
CUT_PRIOR = 1.0
# The longest list of features that is favoured: about what a person can follow up.
MAX_MARKERS = 100

# The ranking; see tuning/_ranking.py. The powers are relative to that of the worst Jaccard index.
# The Fang-Wang agreement of two samples varies less between levels than the rest, so it needs more weight.
AGREEMENT_POWER = 1.6
# A clean border matters, but the coarsest level always has the cleanest.
LEAK_POWER = 0.5
# Borders that leak less than this are all equally clean: an edge or two decides between them.
LEAK_FLOOR = 3e-4
# In many dimensions even distinct clusters are each other's neighbours, and this much more leak is harmless.
LEAK_IN_NOISE = 0.1

# The test. The usual 0.05 would show clusters in one of twenty tables that have none.
ALPHA = 0.02

# These trade precision for time.
# The test looks at this many rows. Far more would reject clouds for slight departures from its model.
TEST_ROWS = 1000
# The duality gap of the fits that only serve to choose gamma. The returned fit meets the user's tol.
SEARCH_TOL = 1e-4
# On more rows than this, gamma is chosen on a sample of this size.
SEARCH_ROWS = 8000
# The largest bootstrap sample.
SAMPLE_ROWS = 2500
# By default, the bootstrap draws this many rows over n pairs of samples.
BOOTSTRAP_ROWS = 4000
