"""Who owns each vehicle, where it is, and which route it gets."""
