"""The peers, each driven as its own users would."""
