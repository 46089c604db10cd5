"""Measure the plugin beside plain beets and getID3, on generated collections.

Every figure is for a whole process on a warm cache. The things that are compared take turns. A time
is the median of the rounds, and a ratio is the median of the rounds' ratios. Each part prints a
Markdown table for docs/contributing/performance.md.
"""
