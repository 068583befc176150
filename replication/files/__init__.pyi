from .instances import read_instance as read_instance
from .instances import write_instance as write_instance
