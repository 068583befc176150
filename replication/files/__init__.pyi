from replication.files.instances import read_instance as read_instance
from replication.files.instances import write_instance as write_instance
