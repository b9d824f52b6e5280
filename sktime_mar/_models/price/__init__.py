"""The price model: log price = a random walk + a hidden MAR bubble."""
