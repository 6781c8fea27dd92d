import csv


def rows(reference_data, name):
    with (reference_data / "furnace" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
