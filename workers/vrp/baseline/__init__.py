"""The genetic algorithm of Grigoriev and Kiselev, as a baseline."""
