"""What every other part uses: checks, notation, messages and the version."""
