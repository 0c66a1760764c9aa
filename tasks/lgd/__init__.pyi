from .conversion import Conversion as Conversion
from .conversion import conversion_factor as conversion_factor
from .recursion import workout_lgd as workout_lgd
