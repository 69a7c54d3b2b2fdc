"""θ against time: of each shot, as an Allan deviation and as a spectrum."""
