"""The job pools, and one subpackage per solver."""
