"""The experiments of Martino and Louzada's paper on CARS, repeated with this library."""
