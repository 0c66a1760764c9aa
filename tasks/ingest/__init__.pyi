from .table import UserTable as UserTable
from .table import read_table as read_table
