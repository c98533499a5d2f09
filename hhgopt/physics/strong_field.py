"""Classical and semiclassical estimates for an electron in a strong wave."""


def return_energy(field: float, frequency: float) -> float:
    """3.17 Up: the most that an electron brings back to its ion, before it falls into the well."""
    return 3.17 * (field / (2 * frequency)) ** 2
