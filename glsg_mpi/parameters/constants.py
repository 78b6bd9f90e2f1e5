"""The limits of the parameters, and the names that they choose among."""

MAX_N = 32768
MAX_LONGITUDES = 8192  # on the sphere, which is T2730
MAX_BALANCED_TRUNCATION = 682  # on the sphere, where the time to find the modes grows as its fourth power
MAX_OUTPUTS = 10_000
MAX_STEPS = 10**9
MAX_CASES = 100_000
MAX_FILES = 20_000
MAX_PROBES = 64
MAX_LAYERS = 100
DEFAULT_N = (256, 256)
DEFAULT_K0 = 6.0

# What the parameter `fields` can name. variables/run_file.py says what each is.
USUAL_VARIABLES = ("q", "delta", "gamma", "h", "u", "v")  # which "all" and the name of a side stand for
VARIABLES = (*USUAL_VARIABLES, "vorticity")
FIELD_SIDES = ("sw", "balance", "transformed")
FIELDS = tuple(f"{side}_{name}" for side in FIELD_SIDES for name in USUAL_VARIABLES)
POSSIBLE_FIELDS = tuple(f"{side}_{name}" for side in FIELD_SIDES for name in VARIABLES)
COMPARED = ("q", "delta", "gamma")  # the variables in which a balance model's error is measured

SWEEP_AXES = ("eps", "lam", "seed", "n", "dt_factor")
USUAL_LISTS = (*SWEEP_AXES, "balance_model")  # any sweep's folder may grow along these, listed before or not
STAGGERINGS = ("auto", "southwest", "northeast", "southeast", "northwest")

METHODS = ("geostrophic", "glsg", "glsg-advected", "delta-gamma", "delta-gamma-2", "optimal")  # which "all" means
SERIES = {"delta-gamma": range(1, 7), "nnmd": range(9)}  # the methods that come in several orders, as nnmd-4 does
# These methods leave waves far larger than the slaved δ_t and γ_t.
LOW_ORDER = ("geostrophic", "glsg", "glsg-advected", "nnmd-0")
KEEPS = ("q", "linear-pv", "h", "vorticity")
MIXED_TOLERANCE = 1e-7  # the default with mixed precision. A much smaller one would lie under the rounding
