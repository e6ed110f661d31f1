"""Is a kernel physical, and does it kill the threshold?"""
