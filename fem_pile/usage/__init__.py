"""Which keys of a case each method reads, and so which of the given keys are unused.

Each method's file declares a set of dotted keys, such as ``layer.2.su``, from the case alone. A key
belongs to the set if it can change a number of the result. One that serves only a check or a
warning does not. Where in doubt, count a key as read: `Result.unused` must never list a key that
changes a number.
"""
