"""Pose graphs in g2o's text format."""
