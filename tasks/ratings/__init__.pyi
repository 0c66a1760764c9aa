from .cuts import Proposal as Proposal
from .cuts import propose_cuts as propose_cuts
