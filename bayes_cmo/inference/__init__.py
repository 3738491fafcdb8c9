"""Engines that know nothing of fish: NUTS, adaptive integration, optimisation. Private."""
