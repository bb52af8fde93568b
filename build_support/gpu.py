def build_back_ends(a, b):
    return []
