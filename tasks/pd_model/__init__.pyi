from .forecast import Chances as Chances
from .forecast import monthly_chances as monthly_chances
from .forecast import scenario_paths as scenario_paths
