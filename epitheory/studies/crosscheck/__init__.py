"""Do the theory and the simulation agree?"""
