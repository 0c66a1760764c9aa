from .formula import expected_loss as expected_loss
from .formula import monthly_pds as monthly_pds
