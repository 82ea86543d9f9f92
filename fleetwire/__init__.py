"""What people touch: the CLI, the local stack, the gateway, the console and the simulator."""
