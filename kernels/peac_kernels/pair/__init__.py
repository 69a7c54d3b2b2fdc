"""Two signals together: ellipses, joint likelihoods and the Fisher information."""
