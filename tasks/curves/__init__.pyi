from .backtest import Backtest as Backtest
from .level import LevelTest as LevelTest
from .level import level_test as level_test
from .single import backtest_curve as backtest_curve
