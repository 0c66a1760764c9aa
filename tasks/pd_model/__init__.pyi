from .forecast import Chances as Chances
from .forecast import monthly_chances as monthly_chances
from .forecast import scenario_paths as scenario_paths
from .given import fit_chain as fit_chain
