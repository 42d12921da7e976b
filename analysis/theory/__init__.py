"""The predictions of stochastic geometry.

The paper is "Satellite-Terrestrial Routing or Inter-Satellite Routing? A Stochastic Geometry Perspective".
docs/theory.md lists where its printed formulas are corrected. All angles are central angles, in radians.
"""
