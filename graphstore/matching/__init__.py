"""Map matching of position fixes, and the speeds that follow from it."""
