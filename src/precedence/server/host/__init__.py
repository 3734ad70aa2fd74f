"""What the processes need of the machine: logs, ports, signals and the disk."""
