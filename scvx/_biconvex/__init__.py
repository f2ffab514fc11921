"""Biconvex clustering (Chakraborty and Xu), and the tree cuts that turn its centroids into labels."""
