from .tables import UserTable as UserTable
from .tables import read_table as read_table
