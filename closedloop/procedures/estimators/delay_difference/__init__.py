"""Parma's delay-difference estimators: the refit and the Kalman filter."""
