"""A package, so that these tests share one running system and stop it when they are done."""
