from .applying import Scores as Scores
from .applying import apply_scorecard as apply_scorecard
from .fitting import ScorecardFit as ScorecardFit
from .fitting import fit_scorecard as fit_scorecard
from .metrics import Discrimination as Discrimination
from .metrics import discrimination as discrimination
from .model import Scorecard as Scorecard
from .model import load_scorecard as load_scorecard
